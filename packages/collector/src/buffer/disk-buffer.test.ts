import {
  appendFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLogger, Drops } from '@tocsin/telemetry';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { DiskBuffer } from './disk-buffer.ts';

let folder, drops, buffer;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'tocsin-buffer-'));
  drops = new Drops(createLogger({ logLevel: 'silent', logFormat: 'text' }));
  buffer = undefined;
});
afterEach(async () => {
  await buffer.close();
  rmSync(folder, { recursive: true });
});

const RECORD_BYTES = 124;
const FIRST_FILE = '000000000001.log';

async function reopen(limits = {}) {
  await buffer?.close();
  buffer = await DiskBuffer.open(folder, { maxBytes: 1e9, maxAgeSeconds: 1e6, ...limits }, drops, () => {});
}

async function append(...numbers) {
  for (const n of numbers) await buffer.append({ values: 10, writtenAt: 1000 * n }, () => Buffer.alloc(100, n));
}

async function drain(maxBytes = 300) {
  const numbers = [];
  for (;;) {
    const read = await buffer.read(buffer.cursor, maxBytes);
    if (!read) return numbers;
    numbers.push(...read.records.map(({ payload }) => payload[0]));
    buffer.release(read.next);
  }
}

test('records are read in order, from the cursor that was saved before a restart', async () => {
  await reopen();
  await append(1, 2, 3);
  buffer.release((await buffer.read(buffer.cursor, 10)).next);
  await reopen();
  await append(4);
  expect(buffer.values).toBe(30);
  expect(await drain()).toEqual([2, 3, 4]);
  expect([buffer.values, buffer.bytes]).toEqual([0, 0]);
  await buffer.cleanUp(0);
  expect(readdirSync(folder).filter((name) => name.endsWith('.log'))).toHaveLength(1);
});

test('over the size limit, the oldest values are dropped and counted', async () => {
  await reopen({ maxBytes: 5 * RECORD_BYTES });
  await append(1, 2, 3, 4, 5, 6, 7, 8);
  expect(await drain()).toEqual([4, 5, 6, 7, 8]);
  expect(drops.totals).toEqual(new Map([['buffer_full', 30]]));
});

test('values over the age limit are dropped and counted', async () => {
  await reopen({ maxAgeSeconds: 2500 });
  await append(1, 2, 3, 4);
  await buffer.cleanUp(5000);
  expect(await drain()).toEqual([3, 4]);
  expect(drops.totals).toEqual(new Map([['buffer_expired', 20]]));
});

const flip = (at) => (path) =>
  writeFileSync(
    path,
    readFileSync(path).map((byte, index) => (index === at ? ~byte : byte)),
  );

test.each([
  ['a flipped byte', flip(RECORD_BYTES + 50), [1, 3], RECORD_BYTES],
  ['a wrong length', flip(RECORD_BYTES + 10), [1, 3], RECORD_BYTES],
  ['a torn end', (path) => truncateSync(path, 3 * RECORD_BYTES - 7), [1, 2], RECORD_BYTES - 7],
  ['zeros at the end', (path) => appendFileSync(path, Buffer.alloc(512)), [1, 2, 3], 512],
  ['a file of junk', (path) => writeFileSync(path, 'TCSB junk'.repeat(9)), [], 81],
])('%s is quarantined, and the rest is kept', async (_, damage, survivors, lostBytes) => {
  await reopen();
  await append(1, 2, 3);
  damage(join(folder, FIRST_FILE));
  await reopen();
  await append(4);
  expect(await drain()).toEqual([...survivors, 4]);
  expect(
    readdirSync(join(folder, 'damaged')).map((name) => readFileSync(join(folder, 'damaged', name)).length),
  ).toEqual([lostBytes]);
  expect(drops.totals).toEqual(new Map([['buffer_damaged', 1]]));
});

test('an unreadable file is quarantined, and a bad cursor or a stray file loses nothing', async () => {
  mkdirSync(join(folder, FIRST_FILE));
  await reopen();
  await append(1, 2);
  writeFileSync(join(folder, 'cursor'), '2 77\n');
  writeFileSync(join(folder, 'notes.txt'), 'mine');
  await reopen();
  expect(await drain()).toEqual([1, 2]);
  expect(readdirSync(join(folder, 'damaged'))).toEqual(['1']);
});
