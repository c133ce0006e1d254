import { type Sql, sql } from './sql.ts';

/** The parts of a definition that differ between one server and a replicated cluster. */
export interface Schema {
  table(name: string): Sql;
  /** The table engine that keeps one row per key: the row with the highest `version`, or else the last. */
  replacing(version?: Sql): Sql;
}

export interface Migration {
  /** The oldest schema number whose release still works after this migration. */
  readonly oldestReader: number;
  /** Each statement must be safe to run twice. A change of columns must also be made to a cluster's Distributed table. */
  readonly statements: (schema: Schema) => Sql[];
}

const DURABLE = sql`fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1`;
const EXPIRING = sql`
  PARTITION BY expires TTL expires
  SETTINGS ttl_only_drop_parts = 1, min_bytes_for_wide_part = 100000000, ${DURABLE}`;

const history = (schema: Schema, name: string, columns: Sql): Sql => sql`
  CREATE TABLE IF NOT EXISTS ${schema.table(name)} (
    itemid UInt64 CODEC(Delta, ZSTD(1)),
    clock UInt32 CODEC(Delta, ZSTD(1)),
    ns UInt32 CODEC(T64('bit'), ZSTD(1)),
    expires Date,
    ${columns},
    INDEX by_clock clock TYPE minmax
  ) ENGINE = ${schema.replacing()} ORDER BY (itemid, clock, ns) ${EXPIRING}`;

// History only grows, so of two roll-ups of an hour the one that counted more values is the later.
const trends = (schema: Schema, name: string, type: Sql): Sql => sql`
  CREATE TABLE IF NOT EXISTS ${schema.table(name)} (
    itemid UInt64 CODEC(Delta, ZSTD(1)),
    clock UInt32 CODEC(Delta, ZSTD(1)),
    num UInt32 CODEC(ZSTD(1)),
    value_min ${type} CODEC(ZSTD(1)),
    value_avg ${type} CODEC(ZSTD(1)),
    value_max ${type} CODEC(ZSTD(1)),
    expires Date
  ) ENGINE = ${schema.replacing(sql`num`)} ORDER BY (itemid, clock) ${EXPIRING}`;

const documents = (schema: Schema, name: string): Sql => sql`
  CREATE TABLE IF NOT EXISTS ${schema.table(name)} (
    id UInt64,
    version UInt64,
    objectid UInt64,
    source UInt8,
    clock UInt32,
    closed UInt32,
    hostids Array(UInt64),
    expires Date,
    document String CODEC(ZSTD(1)),
    INDEX by_clock clock TYPE minmax,
    INDEX by_object objectid TYPE bloom_filter
  ) ENGINE = ${schema.replacing(sql`version`)} ORDER BY id TTL expires SETTINGS ${DURABLE}`;

/** Numbered from 1 by position. A migration that has been released is never edited. */
export const MIGRATIONS: readonly Migration[] = [
  {
    oldestReader: 1,
    statements: (schema) => [
      history(schema, 'history_float', sql`value Float64 CODEC(ZSTD(3))`),
      history(schema, 'history_unsigned', sql`value UInt64 CODEC(T64('bit'), ZSTD(1))`),
      history(schema, 'history_character', sql`value String CODEC(ZSTD(1))`),
      history(schema, 'history_text', sql`value String CODEC(ZSTD(1))`),
      history(
        schema,
        'history_log',
        sql`value String CODEC(ZSTD(1)), timestamp Int32, source String, severity Int32, logeventid Int32`,
      ),
      trends(schema, 'trends_float', sql`Float64`),
      trends(schema, 'trends_unsigned', sql`UInt64`),
      documents(schema, 'events'),
      documents(schema, 'alerts'),
    ],
  },
];
