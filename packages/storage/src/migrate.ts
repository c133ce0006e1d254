import { StartupError } from '@tocsin/runtime';
import { distribute, prepareCluster, prepareOneServer } from './cluster/prepare.ts';
import type { Database } from './database.ts';
import { MIGRATIONS, type Schema } from './migrations.ts';
import { sql } from './sql.ts';
import { TABLE_NAMES } from './tables.ts';
import { requireVersion } from './version.ts';

/**
 * Checks ClickHouse, and applies the pending schema migrations. Any number of services may run this at once, old and new
 * releases alike. Returns the nodes of a cluster that were empty, and have been given the tables of the others.
 */
export async function migrate(database: Database, migrations = MIGRATIONS): Promise<readonly string[]> {
  requireVersion('ClickHouse', await database.version());
  const prepared = await (database.layout.cluster ? prepareCluster(database) : prepareOneServer(database));
  const schema = schemaOf(database);
  if (!prepared.tables.has('migrations')) {
    await database.create();
    await database.execute(sql`
      CREATE TABLE IF NOT EXISTS ${schema.table('migrations')} (version UInt32, oldest_reader UInt32)
      ENGINE = ${schema.replacing()} ORDER BY version`);
  }
  await distribute(database, prepared, ['migrations']);

  const migrationsTable = database.table('migrations');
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
  const others = TABLE_NAMES.filter((name) => name !== 'migrations');
  await distribute(database, prepared, others);
  return prepared.rejoined;
}

function schemaOf(database: Database): Schema {
  const engine = database.layout.cluster ? sql`ReplicatedReplacingMergeTree` : sql`ReplacingMergeTree`;
  return {
    table: (name) => sql`${database.localTable(name)} ${database.onCluster}`,
    replacing: (version) => sql`${engine}(${version ?? sql``})`,
  };
}
