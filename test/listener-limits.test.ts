import { connect } from 'node:net';
import { encodeFrame } from '@tocsin/protocol';
import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import {
  ask,
  listOf,
  MIB,
  optionalListeners,
  senderData,
  startMockAgent,
  times,
  trapOf,
  udpFrom,
} from './hardship/listeners/support.ts';
import { loopbackInterface } from './support/monitored-host.ts';
import { freePort } from './support/ports.ts';
import { cleanUp } from './support/programs.ts';
import { Tocsin } from './support/tocsin.ts';

// The listeners run in a proxy, so that the cap on the heap is theirs alone.
const HEAP_MB = 256;
const LARGEST_REQUEST = 64 * MIB - 200;
const LOG = 2;
let server, proxy, listeners, device;

beforeAll(async () => {
  server = await Tocsin.started('standalone', ['--partitions', '2', '--sites', `127.0.0.1:${await freePort()}`]);
  const { proxyid, token } = await server.api('proxy.enrol', { name: 'capped' });
  device = await server.host(
    'device',
    { k: { value_type: 4 }, syslog: { value_type: LOG }, 'snmptrap[.]': { type: 17, value_type: LOG } },
    { proxyid, interfaces: [{ ...loopbackInterface(2, 1), details: { version: 2, community: 'public' } }] },
  );
  const optional = await optionalListeners();
  listeners = optional.listeners;
  const env = { TOCSIN_TOKEN: token, NODE_OPTIONS: `--max-old-space-size=${HEAP_MB}` };
  proxy = Object.assign(await Tocsin.started('proxy', optional.flags, env), { proxyid });
});
afterEach(async () => {
  const value = expect.getState().currentTestName;
  await proxy.send({ host: 'device', key: 'k', value });
  await expect.poll(() => server.latest(device.hostid)).toMatchObject({ k: value });
});
afterAll(cleanUp);

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 15, numRuns });

async function sendOverTcp(port, bytes) {
  const socket = connect(Number(port), '127.0.0.1').on('error', () => {});
  await new Promise((resolve) => socket.resume().end(bytes).on('close', resolve));
}

/** The message with some bytes overwritten, and perhaps cut short. */
function damaged(message) {
  const change = fc.tuple(fc.nat(message.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(0, 0x30, 0x80, 0x84, 255)));
  return fc.tuple(fc.array(change, { maxLength: 4 }), fc.nat(3 * message.length)).map(([changes, length]) => {
    const bytes = Buffer.from(message);
    for (const [at, byte] of changes) bytes[at] = byte;
    return bytes.subarray(0, length + 1);
  });
}

test('the trapper answers the largest request of each odd shape', { tags: ['release'] }, async () => {
  const fill = (unit) => unit.repeat(LARGEST_REQUEST / Buffer.byteLength(unit));
  const bodies = [
    () => senderData(listOf('{}', LARGEST_REQUEST / 4)),
    () => senderData(listOf(`{"value":[${listOf('[]', 900_000)}]}`, LARGEST_REQUEST / 8)),
    () => senderData(listOf(`{"host":"${'h'.repeat(20_000)}","key":"${'k'.repeat(20_000)}"}`, LARGEST_REQUEST)),
    () => senderData(fill('[')),
    () => senderData(fill('1')),
    () => senderData(`{"${fill('n')}":1}`),
    () => senderData(`{"host":"device","key":"k","value":"${fill('é')}"}`),
    () => senderData(`{"host":"device","key":"k","value":"1","clock":"${fill('9')}"}`),
    () => `{"request":"agent data","session":"${fill('s')}","data":[]}`,
    () => `{"request":"active checks","host":"device","version":"${fill('7')}"}`,
    () => `{"request":"active checks","host":"new","ip":"${fill(':')}"}`,
    () => `{"request":"active checks","host":"device","host_metadata":"${fill('\\n')}"}`,
  ];
  for (const body of bodies) {
    const { response, info = '' } = await ask(proxy, body());
    expect([response, info]).toEqual([expect.stringMatching(/^(success|failed)$/), expect.not.stringMatching(/disk/)]);
  }
  const port = proxy.trapper.split(':')[1];
  await sendOverTcp(port, `<req><host>${btoa('device')}</host><key>aw==</key><data>${fill('eHh4')}</data></req>`);
  await sendOverTcp(port, encodeFrame(`device:k:${fill(':')}`));
  await sendOverTcp(port, encodeFrame(Buffer.alloc(LARGEST_REQUEST, 0xff), 3));
  expect((await proxy.metrics())['tocsin_values_dropped_total{reason="value_too_large"}']).toBe(3);
});

test('the trapper answers or closes, whatever the fields of a request hold', async () => {
  const odd = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom('device', 'k', '', -1, 2 ** 53, '9'.repeat(400)));
  const fields = (names) => fc.record(Object.fromEntries(names.map((name) => [name, odd])), { requiredKeys: [] });
  const row = fields('host key value clock ns state id itemid lastlogsize timestamp source severity'.split(' '));
  const request = fc.tuple(
    fc.constantFrom('sender data', 'agent data', 'active checks'),
    fields('host session version config_revision interface ip port host_metadata explain'.split(' ')),
    fc.array(fc.oneof(row, odd)),
  );
  const requests = sample(request, 300).map(([type, rest, data]) => JSON.stringify({ request: type, ...rest, data }));
  for (const { info = '' } of await Promise.all(requests.map((body) => ask(proxy, body))))
    expect(info).toMatch(/^$|^processed|^host \[|^the session must/);
  const frames = sample(damaged(encodeFrame(senderData('{"host":"nobody","key":"k"}'), 3)), 200);
  for (const frame of frames) await sendOverTcp(proxy.trapper.split(':')[1], frame);
});

test('syslog keeps all of a long line, and survives any bytes', async () => {
  const text = times(50_000, (n) => `${n}é😀`).join('');
  const counted = `<14>Jan  1 00:00:00 device ${text}`;
  await sendOverTcp(listeners.syslog, `${counted}\n${Buffer.byteLength(counted)} ${counted}`);
  const stored = async () =>
    (await server.history(device.syslog, LOG)).map((value) => value.split(' user.info ')[1]).join('');
  await expect.poll(async () => (await stored()) === text + text).toBe(true);

  const { send } = await udpFrom('127.0.0.1');
  for (const bytes of sample(damaged(Buffer.from('40 <11>1 2026-01-01T01:00:00Z db app 9 - - é\n')), 300))
    await Promise.all([send(bytes, listeners.syslog), sendOverTcp(listeners.syslog, bytes)]);
  await send(Buffer.alloc(65_507, 0xff), listeners.syslog);
  await sendOverTcp(listeners.syslog, Buffer.alloc(MIB, '\n'));
  await sendOverTcp(listeners.syslog, Buffer.concat([Buffer.from('99999999 <'), Buffer.alloc(4 * MIB, 0x80)]));
});

test('traps go on after damaged ones, and the largest is stored', async () => {
  const { send } = await udpFrom('127.0.0.1');
  for (const bytes of sample(damaged(trapOf('damaged')), 3000)) await send(bytes, listeners.traps);
  const lastTrap = async () => {
    await send(trapOf('large'.padEnd(65_000, '.')), listeners.traps);
    return (await server.latest(device.hostid))['snmptrap[.]']?.includes?.('"large...');
  };
  await expect.poll(lastTrap).toBe(true);
});

test('each of the largest replies of an agent becomes a value or an error', async () => {
  const reply = (data) => `{"version":"7.0.0","data":[${data}]}`;
  const size = 16 * MIB - 100;
  const cases = [
    [reply(`{"value":"${'x'.repeat(size)}"}`), /^x+$/],
    [reply(`{"value":[${listOf('{}', size)}]}`), /reply is refused/],
    [reply('['.repeat(size)), /reply is refused/],
    [reply(`{"error":"${'e'.repeat(size)}"}`), /^e+/],
    ['x'.repeat(16 * MIB + 1), /the limit is 16777216/],
  ];
  const polled = cases.map(async ([body, expected], index) => {
    const frame = encodeFrame(body, 3);
    const interfaces = [loopbackInterface(1, await startMockAgent(() => frame))];
    const item = { type: 0, delay: '1d', value_type: 1, timeout: '30s' };
    const { hostid } = await server.host(`agent ${index}`, { k: item }, { proxyid: proxy.proxyid, interfaces });
    const result = () => server.latest(hostid).then(({ k }) => k?.error ?? k);
    await expect.poll(result).toMatch(expected);
  });
  await Promise.all(polled);
});
