import type { Database } from './database.ts';
import { sql } from './sql.ts';
import { VALUE_TABLE_NAMES } from './tables.ts';

/** Whether any history, trend or event is stored. The tables must exist. */
export async function hasData(database: Database): Promise<boolean> {
  for (const table of [...VALUE_TABLE_NAMES, 'events']) {
    const rows = await database.select(sql`SELECT 1 FROM ${database.table(table)} LIMIT 1`);
    if (rows.length > 0) return true;
  }
  return false;
}
