import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { EmbeddedDatabase } from './embedded.ts';
import { migrate } from './migrate.ts';
import { sql } from './sql.ts';
import { Storage } from './storage.ts';

const YEAR = 365 * 86_400;

test('alerts are kept for two years after their problem ends, however long it was open', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tocsin-alerts-'));
  const database = await EmbeddedDatabase.open(folder);
  onTestFinished(async () => {
    await database.close();
    rmSync(folder, { recursive: true });
  });
  await migrate(database);
  const storage = new Storage(database);
  const now = Math.floor(Date.now() / 1000);
  const common = { source: 0, objectid: 1, hostids: [1], clock: now - 4 * YEAR };
  for (const [eventid, end] of [
    [1, now - 3 * YEAR],
    [2, now - YEAR],
    [3, 0],
  ]) {
    const event = { ...common, eventid, value: 1, r_eventid: end && 9, r_clock: end };
    await storage.events.write([{ document: event, version: 1 }], end || common.clock);
    const alert = { ...common, alertid: eventid, problemid: eventid };
    await storage.alerts.write([{ document: alert, version: 1 }], common.clock);
  }
  await database.execute(sql`OPTIMIZE TABLE ${database.table('alerts')} FINAL`);
  const problemids = async () => (await storage.alerts.all({})).map(({ problemid }) => problemid);

  await storage.expireAlerts(now);
  await expect.poll(problemids).toEqual([2, 3]);
  await storage.expireAlerts(now + 2 * YEAR);
  await expect.poll(problemids).toEqual([3]);
});
