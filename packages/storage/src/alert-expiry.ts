import { DAY } from '@tocsin/model';
import type { Database } from './database.ts';
import { KEPT_DAYS } from './event-store.ts';
import { formatDay } from './retention.ts';
import { MAX_IDS_PER_QUERY, sql } from './sql.ts';

/**
 * Deletes the alerts whose events have expired. An alert has no expiry of its own, because the end of its problem is
 * not known when it is written.
 */
export async function expireAlerts(database: Database, now: number): Promise<void> {
  const alerts = database.table('alerts');
  const isOld = sql`clock < ${Math.floor(now) - KEPT_DAYS * DAY}`;
  const idsOf = (rows: readonly { eventid: number | string }[]): number[] => rows.map(({ eventid }) => Number(eventid));
  for (let after = 0; ;) {
    const eventids = idsOf(
      await database.select(sql`
        SELECT DISTINCT objectid AS eventid FROM ${alerts} WHERE ${isOld} AND objectid > ${after}
        ORDER BY eventid LIMIT ${MAX_IDS_PER_QUERY}`),
    );
    if (eventids.length === 0) return;
    const kept = new Set(
      idsOf(
        await database.select(sql`
          SELECT id AS eventid FROM ${database.table('events')} FINAL
          WHERE id IN ${eventids} AND expires > toDate(${formatDay(Math.floor(now / DAY))})`),
      ),
    );
    const expired = eventids.filter((id) => !kept.has(id));
    if (expired.length > 0)
      await database.execute(
        sql`ALTER TABLE ${database.tableToDeleteFrom('alerts')} DELETE WHERE objectid IN ${expired}`,
      );
    after = eventids.at(-1)!;
  }
}
