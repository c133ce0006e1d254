import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { EmbeddedDatabase } from './embedded.ts';
import { identifier, sql } from './sql.ts';
import { migrate } from './migrate.ts';
import { Retention } from './retention.ts';
import { Storage } from './storage.ts';
import { MIGRATIONS } from './migrations.ts';
import { HistoryRows } from './rows.ts';

const folder = mkdtempSync(join(tmpdir(), 'tocsin-storage-'));
const now = Math.floor(Date.now() / 1000);
const hour = now - (now % 3600) - 10 * 3600;
const year = new Retention(365 * 86_400);
let database;
let storage;

beforeAll(async () => {
  database = await EmbeddedDatabase.open(folder);
  await migrate(database);
  storage = new Storage(database);
});
afterAll(async () => {
  await database.close();
  rmSync(folder, { recursive: true });
});

function block(itemid, values, expiryDay = year.expiryDay(hour, now)) {
  const rows = new HistoryRows(0, false);
  values.forEach((value, index) => rows.add(itemid, hour + index, 0, expiryDay, value));
  return rows.take();
}
const range = (itemid) => ({ valueType: 0, itemids: [itemid], from: hour, till: hour + 3599 });

const requester = () => ({
  userid: 1,
  signal: new AbortController().signal,
  isLarge: false,
  async admitAsLarge() {
    this.isLarge = true;
  },
});

test('a retried insert is counted once, in history and in trends', async () => {
  for (const later of [0, 0, 32])
    await storage.history.write([block(1, [1e308, 1e308, 4e307], year.expiryDay(hour, now) + later)]);
  for (const _ of [1, 2]) await storage.trends.rollUp(range(1), year, now);
  expect((await storage.history.between(range(1)))[0].values).toEqual([1e308, 1e308, 4e307]);
  const { reader } = storage.forUser(requester());
  const { rows } = await reader.rows({ of: 'trends', ranges: [range(1)] }, [{ field: 'clock' }], 10, now);
  expect([...rows]).toEqual([[1, hour, 3, 4e307, expect.closeTo(8e307, -296), 1e308]]);
});

test('ClickHouse deletes rows on their expiry day', async () => {
  await storage.history.write([block(2, [1], Math.floor(now / 86_400) - 1), block(3, [1])]);
  await database.execute(sql`OPTIMIZE TABLE ${database.table('history_float')} FINAL`);
  expect((await storage.history.between({ ...range(2), itemids: [2, 3] })).map(({ itemid }) => itemid)).toEqual([3]);
});

test.each([1, 7, 90, 365, 9125])('a retention of %i days is never cut short, and makes few partitions', (days) => {
  const retention = new Retention(days * 86_400);
  const clocks = Array.from({ length: days }, (_, age) => now - age * 86_400);
  expect(clocks.every((clock) => retention.expiryDay(clock, now) * 86_400 >= clock + retention.seconds)).toBe(true);
  expect(new Set(clocks.map((clock) => retention.expiryDay(clock, now))).size).toBeLessThanOrEqual(17);
});

test('a value can enter a statement only as a parameter', () => {
  expect(sql`SELECT ${"x' OR 1"}, ${sql`${5} IN ${[1]}`}`.render()).toEqual({
    query: 'SELECT {p0:String}, {p1:Int64} IN {p2:Array(UInt64)}',
    query_params: { p0: "x' OR 1", p1: 5, p2: [1] },
  });
  expect(() => identifier('a; DROP')).toThrow('not a plain identifier');
});

test('a value that is written into a statement comes back unchanged', async () => {
  for (const text of ['', "x' OR 1 --", '\\', '{p0:String}', '\0\n😀']) {
    const bytes = await database.readInLane(
      'quick',
      sql`SELECT ${text}, ${-5}, ${[1, 2]}, ${[]}`,
      'JSONCompactEachRow',
    );
    expect(JSON.parse(bytes)).toEqual([text, -5, [1, 2], []]);
  }
});

test("a user's slow query makes neither a write nor a quick query wait", async () => {
  const finished = [];
  const slow = database.readInLane('slow', sql`SELECT sleep(3), ${1}`, 'JSONEachRow').then(() => finished.push('slow'));
  await storage.history.write([block(4, [7])]);
  finished.push((await storage.forUser(requester()).history.between(range(4)))[0].values);
  await slow;
  expect(finished).toEqual([[7], 'slow']);
});

test('only a read with a large result has to be admitted as large', async () => {
  const rows = new HistoryRows(0, false);
  for (let ns = 0; ns < 700_000; ns++) rows.add(5, hour, ns, year.expiryDay(hour, now), ns);
  await storage.history.write([rows.take()]);
  const user = requester();
  const { reader } = storage.forUser(user);
  const query = { of: 'history', ranges: [range(5)] };
  expect([await reader.count(query, now), user.isLarge]).toEqual([700_000, false]);
  const found = await reader.rows(query, [{ field: 'ns' }], 1e6, now);
  expect([[...found.rows].length, user.isLarge]).toEqual([700_000, true]);
});

test('rows of several ranges are merged in order', async () => {
  await storage.history.write([block(6, [1, 2]), block(7, [3]), block(8, [4, 5])]);
  const sort = [{ field: 'clock', descending: true }, { field: 'itemid' }];
  const { reader } = storage.forUser(requester());
  const { rows } = await reader.rows({ of: 'history', ranges: [8, 6, 7].map(range) }, sort, 10, now);
  expect(Array.from(rows, ([, , value]) => value)).toEqual([2, 5, 1, 3, 4]);
});

test('pages of documents follow each other in any order, and shrink when the documents are long', async () => {
  const alerts = Array.from({ length: 1200 }, (_, n) => ({ alertid: n + 1, problemid: n % 7, clock: hour + (n % 3) }));
  const message = 'x'.repeat(60_000);
  const versioned = alerts.map((alert) => ({ document: { ...alert, source: 0, hostids: [], message }, version: 1 }));
  await storage.alerts.write(versioned, now);
  const sort = [{ field: 'clock', descending: true }, { field: 'objectid' }, { field: 'id', descending: true }];
  const pages = [];
  for await (const page of storage.forUser(requester()).alerts.read({}, sort, 2000))
    pages.push(page.map(({ alertid }) => alertid));
  alerts.sort((a, b) => b.clock - a.clock || a.problemid - b.problemid || b.alertid - a.alertid);
  expect(pages.flat()).toEqual(alerts.map(({ alertid }) => alertid));
  expect(pages.length).toBeGreaterThan(1);
});

test('an older release runs on a newer schema, unless a migration forbids it', async () => {
  const addition = {
    oldestReader: 1,
    statements: ({ table }) => [sql`ALTER TABLE ${table('events')} ADD COLUMN IF NOT EXISTS extra UInt8`],
  };
  await Promise.all([1, 2].map(() => migrate(database, [...MIGRATIONS, addition])));
  await expect(migrate(database)).resolves.toEqual([]);
  await migrate(database, [...MIGRATIONS, addition, { oldestReader: MIGRATIONS.length + 2, statements: () => [] }]);
  await expect(migrate(database)).rejects.toThrow('Upgrade it');
});
