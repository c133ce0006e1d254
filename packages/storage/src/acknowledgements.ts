import { EventSource } from '@tocsin/model';
import { slices } from '@tocsin/utils';
import type { Connection } from './database.ts';
import { MAX_IDS_PER_QUERY, sql } from './sql.ts';

/** What is unacknowledged among all the problems of a trigger, open or resolved. */
export interface Unacknowledged {
  readonly any: boolean;
  readonly last: boolean;
}

/** By trigger id. A trigger that has never had a problem is left out. */
export async function readUnacknowledged(
  connection: Connection,
  triggerids: readonly number[],
): Promise<Map<number, Unacknowledged>> {
  const found = new Map<number, Unacknowledged>();
  for (const ids of slices(triggerids, MAX_IDS_PER_QUERY)) {
    const rows = await connection.select<Record<'objectid' | 'lowest' | 'latest', number | string>>(sql`
      SELECT objectid, min(acknowledged) AS lowest, argMax(acknowledged, id) AS latest FROM (
        SELECT id, objectid, JSONExtractInt(document, 'acknowledged') AS acknowledged
        FROM ${connection.table('events')} FINAL
        WHERE source = ${EventSource.trigger} AND objectid IN ${ids} AND JSONExtractInt(document, 'value') = 1
      ) GROUP BY objectid`);
    for (const { objectid, lowest, latest } of rows)
      found.set(Number(objectid), { any: Number(lowest) === 0, last: Number(latest) === 0 });
  }
  return found;
}
