import { sleep } from '@tocsin/runtime';
import { slices } from '@tocsin/utils';
import { selectFromEveryNode } from './cluster/every-node.ts';
import type { Database } from './database.ts';
import { MAX_IDS_PER_QUERY, sql } from './sql.ts';
import { VALUE_TABLE_NAMES } from './tables.ts';

const POLL_MS = 100;
const MAX_WAIT_MS = 60_000;

/** Deletes the history and trends of items. Resolves with false if ClickHouse is still at it after a minute. */
export async function clearHistory(database: Database, itemids: readonly number[]): Promise<boolean> {
  for (const ids of slices(itemids, MAX_IDS_PER_QUERY)) {
    const where = sql`WHERE itemid IN ${ids}`;
    // From all tables, because an item may have had another value type before.
    for (const name of VALUE_TABLE_NAMES) {
      if ((await database.select(sql`SELECT 1 FROM ${database.table(name)} ${where} LIMIT 1`)).length === 0) continue;
      // A statement that waited for the deletion would hold up the history writer, which shares the connection.
      await database.execute(
        sql`DELETE FROM ${database.tableToDeleteFrom(name)} ${where} SETTINGS lightweight_deletes_sync = 0`,
      );
    }
  }
  const isUnfinished = sql`database = ${database.layout.name} AND match(table, '^(history|trends)_') AND NOT is_done`;
  for (const deadline = performance.now() + MAX_WAIT_MS; performance.now() < deadline; await sleep(POLL_MS))
    if ((await selectFromEveryNode(database, sql`table`, 'mutations', isUnfinished)).length === 0) return true;
  return false;
}
