import { TimestampAllocator } from '@tocsin/collector';
import { EmbeddedDatabase, migrate, sql, Storage } from '@tocsin/storage';
import { HistoryRows } from '@tocsin/storage/rows';
import { temporaryFolder } from '../support/programs.ts';
import { range } from './load.ts';

// A day of values a minute, in the shapes that a Linux host gives. Each shape has the same number of items.
const walk = (step) => (last) => Math.abs(last + (Math.random() - 0.5) * step);
const SHAPES = [
  [3, 'constant', () => 1, Math.round],
  [3, 'small count', walk(6), Math.round],
  [3, 'bytes in pages', walk(2000), (n) => 4096 * Math.round(1e6 + n)],
  [3, 'bits a second', () => Math.random() * 1e6, Math.round],
  [0, 'load, 2 decimals', walk(0.3), (n) => Number(n.toFixed(2))],
  [0, 'per cent, 6 decimals', walk(3), (n) => Number(n.toFixed(6))],
  [
    0,
    'slow per cent, 6 decimals',
    (last) => last + (Math.random() < 0.2) * Math.random() * 0.01,
    (n) => Number(n.toFixed(6)),
  ],
  [0, 'mostly zero', () => (Math.random() < 0.1) * Math.random(), (n) => Number(n.toFixed(6))],
];
const NS_SOURCES = {
  // The reply arrives some milliseconds after a scheduler tick, together with a few others.
  'polled by Tocsin'(itemid) {
    const ms = (itemid % 9) * 100 + Math.floor(Math.random() * 20);
    return new TimestampAllocator(() => ms).now().ns + Math.floor(Math.random() * 3);
  },
  // The worst case: nanoseconds that are wholly random.
  'stamped by an active agent': () => Math.floor(Math.random() * 1e9),
};
const ITEMS = 200;
const MINUTES = 1440;
const now = Math.floor(Date.now() / 1000);

for (const [source, nsOf] of Object.entries(NS_SOURCES)) {
  const database = await EmbeddedDatabase.open(temporaryFolder());
  await migrate(database);
  for (const [shape, [valueType, , next, round]] of SHAPES.entries()) {
    const rows = new HistoryRows(valueType, false);
    for (const itemid of range(ITEMS).map((n) => 1 + shape + n * SHAPES.length)) {
      let state = 20;
      for (const minute of range(MINUTES))
        rows.add(
          itemid,
          now - 86_400 + 60 * minute + (itemid % 60),
          nsOf(itemid),
          Math.floor(now / 86_400) + 9,
          round((state = next(state))),
        );
    }
    await new Storage(database).history.write([rows.take()]);
  }
  await database.execute(sql`OPTIMIZE TABLE tocsin.history_float FINAL`);
  await database.execute(sql`OPTIMIZE TABLE tocsin.history_unsigned FINAL`);
  const [{ bytes }] = await database.select(
    sql`SELECT sum(bytes_on_disk) / sum(rows) AS bytes FROM system.parts WHERE active AND startsWith(table, 'history')`,
  );
  console.log(`${source}: ${bytes.toFixed(2)} bytes a value`);
  await database.close();
}
