import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { exchange, frame } from './conformance/lib/target.mjs';
import { Cluster } from './support/cluster.ts';
import { cleanUp, until } from './support/programs.ts';
import { now, PASSWORD } from './support/tocsin.ts';

const LOG = 'log[/var/log/app]';
const LOG_ITEMS = { [LOG]: { type: 7, delay: '1s', value_type: 2 } };
const CLOCK = now();
let cluster, first, second, balanced;

beforeAll(async () => {
  cluster = await Cluster.start({ workers: 0, proxies: 0, partitions: 2 });
  [first, second] = cluster.servers;
  balanced = await cluster.behindBalancer();
  const partitionsOf = async (server) => (await server.metrics()).tocsin_partitions_owned;
  await until('the servers to meet', async () => (await partitionsOf(first)) * (await partitionsOf(second)) === 1);
});
afterAll(cleanUp);

const ask = (server, request, host, fields) =>
  exchange(server.trapper, frame({ request, host, version: '7.0.9', ...fields }));
/** A heartbeat gets no reply. */
const beat = (server, host, seconds) =>
  ask(server, 'active check heartbeat', host, { heartbeat_freq: seconds }).catch(() => {});
const availability = async (server, hostids) => (await server.api('host.get', { hostids }))[0].active_available;
const positionAt = async (server, host) => (await ask(server, 'active checks', host)).data[0].lastlogsize;

function sendLines(server, host, ids, session = 'a') {
  const data = ids.map((id) => ({ id, key: LOG, value: `line ${id}`, lastlogsize: 10 * id, clock: CLOCK, ns: id }));
  return ask(server, 'agent data', host, { session: session.repeat(32), data });
}

test('an agent is available while any server hears it', async () => {
  const roaming = await balanced.host('roaming');
  const dying = await balanced.host('dying');
  for (const server of [first, second]) await ask(server, 'active checks', 'dying');
  await beat(first, 'roaming', 1);
  await expect.poll(() => availability(balanced, roaming.hostid)).not.toBe('0');
  await beat(second, 'roaming', 600);
  await beat(first, 'dying', 2);
  await expect.poll(() => availability(balanced, dying.hostid)).toBe('2');
  expect(await availability(balanced, roaming.hostid)).toBe('1');
  await beat(second, 'dying', 600);
  await expect.poll(() => availability(balanced, dying.hostid)).toBe('1');
});

test('lines that come through both servers raise one event each, whichever copy is first', async () => {
  const { hostid } = await balanced.host('twice', LOG_ITEMS);
  await balanced.create('trigger', { description: '{ITEM.VALUE}', expression: `last(/twice/${LOG})<>""`, type: 1 });
  await sendLines(second, 'twice', [3, 4, 5]);
  await sendLines(first, 'twice', [1, 2, 3, 4]);
  for (const server of [first, second]) await expect.poll(() => positionAt(server, 'twice')).toBe(50);
  await sendLines(first, 'twice', [6]);
  await expect.poll(() => balanced.problems(hostid)).toEqual(range(6).map((n) => `line ${n + 1}`));
});

test('values with one old clock all stay, and reach their steps in order', async () => {
  const items = await balanced.host('ordered', { n: {}, change: { preprocessing: [{ type: 9 }] } });
  const clock = CLOCK - 5 * 86_400;
  for (const n of range(40))
    await balanced.send({ host: 'ordered', key: 'n', value: n, clock }, { host: 'ordered', key: 'change', value: n });
  await expect.poll(() => balanced.history(items.n)).toEqual(range(40).map(String));
  await expect.poll(() => balanced.history(items.change)).toEqual(range(39).map(() => '1'));
});

test('without NATS, servers stay ready and buffer, and catch up with each other afterwards', async () => {
  const items = await balanced.host('patient', LOG_ITEMS);
  for (const server of [first, second]) expect(await positionAt(server, 'patient')).toBe(0);
  const [nats] = cluster.nats.servers;
  await nats.stop('SIGKILL');
  for (const server of [first, second]) {
    await expect.poll(() => server.as('Admin').catch(({ message }) => message)).toMatch(/cannot reach NATS/);
    expect((await fetch(`http://${server.http}/readyz`)).status).toBe(200);
  }
  await expect(balanced.api('host.get')).rejects.toThrow('cannot reach NATS');
  expect((await sendLines(first, 'patient', [1, 2])).info).toContain('processed: 2');
  await beat(second, 'patient', 600);
  nats.start();
  await expect.poll(() => positionAt(second, 'patient')).toBe(20);
  await expect.poll(() => balanced.history(items[LOG], 2)).toEqual(['line 1', 'line 2']);
  await expect.poll(() => availability(balanced, items.hostid)).toBe('1');
});

test('log positions and failed logins outlive the server that took them, and its disk', async () => {
  await balanced.api('settings.update', { login_block: '10m' });
  await balanced.host('orphan', LOG_ITEMS);
  const login = (server, password) => server.as('Admin', password).catch(({ message }) => message);
  for (const _ of range(5)) expect(await login(balanced, 'wrong')).toMatch(/Incorrect/);
  await sendLines(second, 'orphan', [7]);
  // A new session has found the file rotated.
  await sendLines(first, 'orphan', [1], 'b');

  await first.stop('SIGKILL');
  await expect.poll(() => positionAt(balanced, 'orphan')).toBe(10);
  expect(await login(balanced, PASSWORD)).toMatch(/too many failed logins/);
  rmSync(first.data, { recursive: true });
  await first.ready();
  await expect.poll(() => positionAt(first, 'orphan')).toBe(10);
  expect(await login(first, PASSWORD)).toMatch(/too many failed logins/);
});
