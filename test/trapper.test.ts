import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { deflateSync, inflateSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { exchange, frame } from './conformance/lib/target.mjs';
import { cleanUp } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

let tocsin;
beforeAll(async () => (tocsin = await Tocsin.started('standalone', ['--partitions', '2'])));
afterAll(cleanUp);

const TEXT = { value_type: 4 };

/** Writes each piece separately, and returns the bytes received until the server closes the connection. */
async function exchangeRaw(...pieces) {
  const [host, port] = tocsin.trapper.split(':');
  const socket = connect({ host, port, noDelay: true }).on('error', () => {});
  const chunks = [];
  const closed = new Promise((resolve) => socket.on('data', (chunk) => chunks.push(chunk)).on('close', resolve));
  await once(socket, 'connect');
  for (const piece of pieces) {
    socket.write(piece);
    await sleep(30);
  }
  socket.end();
  await closed;
  return Buffer.concat(chunks);
}

function framed(flags, plain, { length, inflated } = {}) {
  const body = flags & 2 ? deflateSync(plain) : Buffer.from(plain);
  const lengths = [length ?? body.length, inflated ?? (flags & 2 ? Buffer.byteLength(plain) : 0)].map((size) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64LE(BigInt(size));
    return bytes.subarray(0, flags & 4 ? 8 : 4);
  });
  return Buffer.concat([Buffer.from('ZBXD'), Buffer.from([flags]), ...lengths, body]);
}

const request = (...data) => JSON.stringify({ request: 'sender data', data });
const dropped = async (reason) => (await tocsin.metrics())[`tocsin_values_dropped_total{reason="${reason}"}`];

test('values with one clock and no ns are all kept, in order, in one request or three', async () => {
  const ids = await tocsin.host('same', { one: TEXT, three: TEXT });
  const clock = now() - 5;
  await tocsin.send(...['A', 'B', 'C'].map((value) => ({ host: 'same', key: 'one', value, clock })));
  for (const value of ['A', 'B', 'C']) await tocsin.send({ host: 'same', key: 'three', value, clock });
  await expect.poll(() => tocsin.history(ids.one, 4)).toEqual(['A', 'B', 'C']);
  await expect.poll(() => tocsin.history(ids.three, 4)).toEqual(['A', 'B', 'C']);
});

test('generated ns do not distort the change per second', async () => {
  const preprocessing = [{ type: 10, params: '', error_handler: 0, error_handler_params: '' }];
  const { octets } = await tocsin.host('counting', { octets: { preprocessing } });
  const start = now();
  for (const age of [600, 20, 10, 0])
    await tocsin.send({ host: 'counting', key: 'octets', value: (600 - age) * 1e9, clock: start - age });
  await expect.poll(() => tocsin.history(octets)).toEqual(Array(3).fill('1000000000'));
});

test('an invalid macro in a retention period loses no value', async () => {
  const { k } = await tocsin.host(
    'spoilt',
    { k: { history: '{$NONE}', trends: '{$BAD}' } },
    { macros: [{ macro: '{$BAD}', value: 'abc' }] },
  );
  await tocsin.send({ host: 'spoilt', key: 'k', value: 1 });
  await expect.poll(() => tocsin.history(k)).toEqual(['1']);
});

test('of two values with one clock and ns, the first stays', async () => {
  const ids = await tocsin.host('twice', { v: TEXT });
  const at = (value, age) => ({ host: 'twice', key: 'v', value, clock: start - age, ns: 5 });
  const start = now();
  await tocsin.send(
    at('first', 9),
    at('again', 9),
    at('newer', 5),
    at('late', 7),
    at('late again', 7),
    at('once more', 9),
  );
  await expect.poll(() => tocsin.history(ids.v, 4)).toEqual(['first', 'late', 'newer']);
  await tocsin.send(at('much later', 9), at('end', 1));
  await expect.poll(() => tocsin.history(ids.v, 4)).toEqual(['first', 'late', 'newer', 'end']);
});

test('a write that is split inside a character changes nothing', async () => {
  const ids = await tocsin.host('split', { v: TEXT });
  const bytes = framed(1, request({ host: 'split', key: 'v', value: 'Тест é 🔔' }));
  const cuts = [0, 3, 9, bytes.indexOf('Т') + 1, bytes.indexOf('🔔') + 2];
  expect(String(await exchangeRaw(...cuts.map((at, index) => bytes.subarray(at, cuts[index + 1]))))).toContain(
    'processed: 1',
  );
  await expect.poll(() => tocsin.history(ids.v, 4)).toEqual(['Тест é 🔔']);
});

test('-1 makes an unsigned item unsupported, and 2^64-1 then comes back exactly', async () => {
  const ids = await tocsin.host('wide', { v: {} });
  const state = async () =>
    (await tocsin.api('item.get', { itemids: ids.v, output: ['state', 'error', 'lastvalue'] }))[0];
  await tocsin.send({ host: 'wide', key: 'v', value: '-1' });
  await expect.poll(state).toMatchObject({ state: '1', error: expect.stringContaining('"-1"') });
  await tocsin.send({ host: 'wide', key: 'v', value: '18446744073709551615' });
  await exchangeRaw(
    framed(1, '{"request":"sender data","data":[{"host":"wide","key":"v","value":18446744073709551614}]}'),
  );
  await expect.poll(() => tocsin.history(ids.v)).toEqual(['18446744073709551615', '18446744073709551614']);
  await expect.poll(state).toMatchObject({ state: '0', error: '', lastvalue: '18446744073709551614' });
});

test.each([1, 3, 5, 7])('a frame with the flags %i is answered with the same flags', async (flags) => {
  const reply = await exchangeRaw(framed(flags, request()));
  const body = reply.subarray(flags & 4 ? 21 : 13);
  expect(reply[4]).toBe(flags);
  expect(JSON.parse(flags & 2 ? inflateSync(body) : body).info).toMatch(
    /^processed: 0; failed: 0; total: 0; seconds spent: \d\.\d{6}$/,
  );
});

test.each([
  ['no header', request()],
  ['flags of 0', framed(0, request())],
  ['flags of 9', framed(9, request())],
  ['an empty body', framed(1, '')],
  ['a wrong inflated size', framed(3, request(), { inflated: 5 })],
  ['a body cut short', framed(1, request(), { length: 500 })],
  ['a newline after it', Buffer.concat([framed(1, request()), Buffer.from('\n')])],
  ['an unknown request', framed(1, '{"request":"dance"}')],
])('a frame with %s gets no reply, and is counted', async (_, bytes) => {
  const before = await dropped('frame_malformed');
  expect(await exchangeRaw(bytes)).toHaveLength(0);
  expect(await dropped('frame_malformed')).toBe(before + 1);
});

test('a frame that declares more than the limit is refused on its header', async () => {
  for (const bytes of [
    framed(1, '', { length: 2 ** 32 - 1 }),
    framed(5, '', { length: 2 ** 62 }),
    framed(3, 'x', { inflated: 2 ** 31 }),
  ]) {
    await expect(exchange(tocsin.trapper, bytes)).rejects.toThrow(/closed without a reply|ECONNRESET/);
  }
  expect(await dropped('frame_too_large')).toBe(3);
});

test('broken JSON, and a request without data, get a reason', async () => {
  expect(await exchange(tocsin.trapper, framed(1, '{"request":"sender data","data":[{'))).toEqual({
    response: 'failed',
    info: 'the request is not valid JSON: it ends unexpectedly',
  });
  expect(await exchange(tocsin.trapper, frame({ request: 'sender data' }))).toMatchObject({ response: 'failed' });
});

test('unquoted values, failed checks and log fields are handled as in Zabbix', async () => {
  const ids = await tocsin.host('odd', { v: TEXT, broken: TEXT, log: { value_type: 2 } });
  const rows = ['1.50', 'true', 'null', '{}', '"end"'].map((value) => `{"host":"odd","key":"v","value":${value}}`);
  expect(String(await exchangeRaw(framed(1, `{"request":"sender data","data":[${rows.join()}]}`)))).toContain(
    'processed: 5',
  );
  await tocsin.send(
    { host: 'odd', key: 'broken', value: 'disk on fire', state: 1 },
    { host: 'odd', key: 'log', value: 'line', source: 'app', severity: 4, eventid: '7', timestamp: 99 },
  );
  await expect.poll(() => tocsin.history(ids.v, 4)).toEqual(['1.50', 'true', '', 'end']);
  await expect.poll(() => tocsin.api('item.get', { itemids: ids.broken })).toMatchObject([{ error: 'disk on fire' }]);
  await expect
    .poll(() => tocsin.api('history.get', { itemids: ids.log, history: 2 }))
    .toMatchObject([{ value: 'line', source: 'app', severity: '4', logeventid: '7', timestamp: '99' }]);
});

test('a value larger than a NATS message arrives whole', async () => {
  const ids = await tocsin.host('large', { v: { value_type: 0 } });
  await tocsin.send({ host: 'large', key: 'v', value: `${' '.repeat(3_000_000)}42.5` });
  await expect.poll(() => tocsin.history(ids.v, 0)).toEqual(['42.5']);
});

test('each refusal is counted, and can be looked up with its reason', async () => {
  await tocsin.host('picky', {
    polled: { type: 5, delay: '1h' },
    off: { status: 1 },
    guarded: { trapper_hosts: '127.0.0.2, 127.8.0.0/16' },
    byRange: { trapper_hosts: '::1,127.0.0.0/30' },
    byName: { trapper_hosts: 'localhost' },
  });
  await tocsin.host('asleep', { v: {} }, { status: 1 });
  const refused = [
    ['unknown_host', { host: 'nobody', key: 'v' }],
    ['host_disabled', { host: 'asleep', key: 'v' }],
    ['unknown_key', { host: 'picky', key: 'v' }],
    ['wrong_item_type', { host: 'picky', key: 'polled' }],
    ['item_disabled', { host: 'picky', key: 'off' }],
    ['sender_not_allowed', { host: 'picky', key: 'guarded' }],
    ['malformed_row', { host: 'picky', key: 'byRange', clock: 1, ns: 1e9 }],
    ['too_far_ahead', { host: 'picky', key: 'byRange', clock: now() + 1e8 }],
  ];
  const rows = [...refused.map(([, row]) => row), { host: 'picky', key: 'byRange' }, { host: 'picky', key: 'byName' }];
  expect(await tocsin.send(...rows.map((row) => ({ ...row, value: '1' })))).toEqual({
    processed: 2,
    failed: refused.length,
  });
  for (const [reason, { host, key }] of refused) {
    expect(await dropped(reason)).toBe(1);
    expect(await tocsin.api('drop.get', { filter: { reason } })).toMatchObject([
      { host, key_: key, count: '1', source: '127.0.0.1' },
    ]);
  }
});

test('a request that starts with a byte-order mark is read as JSON', async () => {
  expect((await exchange(tocsin.trapper, framed(1, `\ufeff${request({})}`))).info).toContain('failed: 1; total: 1');
});

test('a request of several pages is stored in order, and not at all if its end is malformed', async () => {
  const { n } = await tocsin.host('paged', { n: {} });
  const rows = Array.from({ length: 25_000 }, (_, value) => ({ host: 'paged', key: 'n', value }));
  expect(await exchange(tocsin.trapper, framed(1, request(...rows).slice(0, -1)))).toMatchObject({
    response: 'failed',
  });
  const reply = await exchange(tocsin.trapper, frame({ request: 'sender data', explain: true, data: [...rows, null] }));
  expect(reply.refused).toEqual([[25_000, expect.stringContaining('no host or key')]]);
  await expect.poll(async () => (await tocsin.history(n)).join() === [...rows.keys()].join()).toBe(true);
});
