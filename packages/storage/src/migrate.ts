import { StartupError } from '@tocsin/runtime';
import type { Database } from './database.ts';
import { MIGRATIONS, type Schema } from './migrations.ts';
import { identifier, sql } from './sql.ts';

/** Applies the pending schema migrations. Any number of services may run this at once, old and new releases alike. */
export async function migrate(database: Database, migrations = MIGRATIONS): Promise<void> {
  const schema = schemaOf(database);
  const migrationsTable = database.table('migrations');
  await database.execute(sql`CREATE DATABASE IF NOT EXISTS ${identifier(database.layout.name)} ${schema.onCluster}`);
  await database.execute(sql`
    CREATE TABLE IF NOT EXISTS ${schema.table('migrations')} (version UInt32, oldest_reader UInt32)
    ENGINE = ${schema.replacing()} ORDER BY version`);

  const [{ applied, needed }] = (await database.select(
    sql`SELECT max(version) AS applied, max(oldest_reader) AS needed FROM ${migrationsTable}`,
  )) as [{ applied: number; needed: number }];
  if (needed > migrations.length) {
    throw new StartupError(
      `ClickHouse has schema ${applied}, which this release (schema ${migrations.length}) cannot use. Upgrade it.`,
    );
  }
  for (const [index, { statements, oldestReader }] of migrations.entries()) {
    if (index < applied) continue;
    for (const statement of statements(schema)) await database.execute(statement);
    await database.execute(sql`INSERT INTO ${migrationsTable} SELECT ${index + 1}, ${oldestReader}`);
  }
}

export function schemaOf(database: Pick<Database, 'layout' | 'table'>): Schema {
  const { cluster } = database.layout;
  const onCluster = cluster ? sql`ON CLUSTER ${identifier(cluster)}` : sql``;
  const engine = cluster ? sql`ReplicatedReplacingMergeTree` : sql`ReplacingMergeTree`;
  return {
    onCluster,
    table: (name) => sql`${database.table(name)} ${onCluster}`,
    replacing: (version) => sql`${engine}(${version ?? sql``})`,
  };
}
