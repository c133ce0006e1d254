import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from '@nats-io/transport-node';
import {
  decodeToken,
  encodeBatches,
  encodeToken,
  sendThroughRelay,
  toChunks,
  unpackProxyConfig,
  ValueBlockBuilder,
} from '@tocsin/bus';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { exchange, frame } from './conformance/lib/target.mjs';
import { Link } from './support/link.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, run, TOCSIN } from './support/programs.ts';
import { now, PASSWORD, Tocsin } from './support/tocsin.ts';

const PARTITIONS = 4;
let server, sites, link, berlin, oslo;

beforeAll(async () => {
  sites = await freePort();
  server = await Tocsin.started('standalone', ['--sites', `127.0.0.1:${sites}`, '--partitions', String(PARTITIONS)]);
  link = await Link.to(sites);
  berlin = await server.startProxy('berlin', ['--nats', `tls://127.0.0.1:${link.port}`]);
});
afterAll(cleanUp);

const ONE_PROCESSED = { processed: 1, failed: 0 };
const drops = (filter) => server.api('drop.get', { filter });
const proxyConfigOf = (proxy) => unpackProxyConfig(readFileSync(join(proxy.data, 'configuration')));
const hostsOf = async (proxy) => (await proxyConfigOf(proxy)).plans.map(({ host }) => host);

function signInAs({ token }, options = {}) {
  const { name, secret, ca } = decodeToken(token);
  const identity = { user: `proxy:${name}`, pass: secret, inboxPrefix: `_SITE.${name}` };
  return connect({ servers: `127.0.0.1:${sites}`, ...identity, tls: { ca }, reconnect: false, ...options });
}

test('one command enrols a site, whose proxy then shows in the API and watches itself', async () => {
  const env = { TOCSIN_ADMIN_PASSWORD: PASSWORD };
  const { stdout: token } = await run(process.execPath, [TOCSIN, 'enrol', 'oslo', '--api', `http://${server.http}`], {
    env,
  });
  oslo = Object.assign(await Tocsin.started('proxy', ['--token', token]), { token });

  const query = { filter: { name: 'oslo' }, selectHosts: ['host'] };
  await expect
    .poll(() => server.api('proxy.get', query))
    .toMatchObject([{ host: 'oslo', state: '2', backlog: expect.any(String), hosts: [{ host: 'Tocsin proxy oslo' }] }]);
  const [proxy] = await server.api('proxy.get', query);
  oslo.proxyid = proxy.proxyid;
  expect(JSON.stringify(proxy)).not.toMatch(/secret/i);
  expect(Number(proxy.lastaccess)).toBeGreaterThan(now() - 30);
});

test('a proxy gets its own hosts and secrets, and no others', async () => {
  for (const [name, { proxyid }] of Object.entries({ berlin, oslo })) {
    const macros = [{ macro: '{$KEY}', value: `secret of ${name}`, type: 1 }];
    await server.host(`${name}-db`, { 'login[{$KEY}]': {} }, { proxyid, macros });
  }
  await expect.poll(async () => JSON.stringify(await proxyConfigOf(berlin))).toContain('secret of berlin');
  expect(JSON.stringify(await proxyConfigOf(berlin))).not.toContain('oslo');
});

test('a value sent right after item.create is kept, and only the host’s own proxy accepts it', async () => {
  const { load } = await server.host('quick', { load: {} }, { proxyid: berlin.proxyid });
  const row = { host: 'quick', key: 'load', value: 7 };
  expect(await berlin.send(row)).toEqual(ONE_PROCESSED);
  expect([(await oslo.send(row)).failed, (await server.send(row)).failed]).toEqual([1, 1]);
  await expect.poll(() => server.history(load)).toEqual(['7']);
  await expect.poll(() => drops({ host: 'quick', service: 'proxy oslo' })).toMatchObject([{ reason: 'unknown_host' }]);
});

test('values that a proxy forges for another proxy’s host are refused', async () => {
  const { hostid, load } = await server.host('victim', { load: {} }, { proxyid: berlin.proxyid });
  const block = new ValueBlockBuilder();
  block.add(Number(load), now(), 0, '666');
  const [batch] = encodeBatches({ epoch: 'forged', follows: 0, chunks: toChunks(block.encode(0), 1) });
  await berlin.send({ host: 'victim', key: 'load', value: 1 });
  await expect.poll(() => server.history(load)).toEqual(['1']);

  const nats = await signInAs(oslo);
  await nats.request(`tocsin.values.${hostid % PARTITIONS}.oslo`, batch);
  await nats.close();
  await expect.poll(() => drops({ host: 'victim' })).toMatchObject([{ reason: 'wrong_proxy', source: 'oslo' }]);
  expect(await server.history(load)).toEqual(['1']);
});

test('the relay stores the batches of several proxies together, each under the name of its sender', async () => {
  const [north, south] = [
    await server.host('north', { v: {} }, { proxyid: oslo.proxyid }),
    await server.host('south', { v: {} }, { proxyid: berlin.proxyid }),
  ];
  // A trigger on two hosts of different partitions needs every value of a bundle to be forwarded.
  await server.create('trigger', { description: 'both', expression: 'sum(/north/v,#3)=6 and sum(/south/v,#3)=6' });
  const batchOf = (ids, value, epoch = 'relayed') => {
    const block = new ValueBlockBuilder();
    block.add(Number(ids.v), now(), value, String(value));
    const [batch] = encodeBatches({ epoch: epoch + ids.v, follows: 0, chunks: toChunks(block.encode(0), value) });
    return [ids.hostid % PARTITIONS, batch];
  };
  const [fromOslo, fromBerlin] = [await signInAs(oslo), await signInAs(berlin)];
  await Promise.all([
    sendThroughRelay({ nats: fromOslo }, 'oslo', [...[1, 2, 2, 3].map((n) => batchOf(north, n)), batchOf(south, 9)]),
    sendThroughRelay(
      { nats: fromBerlin },
      'berlin',
      [1, 2, 3].map((n) => batchOf(south, n)),
    ),
  ]);
  await expect(sendThroughRelay({ nats: fromOslo }, 'oslo', [[PARTITIONS, Buffer.of(1)]])).rejects.toThrow(
    'no such partition',
  );
  await Promise.all([fromOslo.close(), fromBerlin.close()]);

  await expect.poll(() => server.problems(north.hostid)).toEqual(['both']);
  await expect
    .poll(() => Promise.all([server.history(north.v), server.history(south.v)]))
    .toEqual([
      ['1', '2', '3'],
      ['1', '2', '3'],
    ]);
  expect(await drops({ host: 'south' })).toMatchObject([{ reason: 'wrong_proxy', source: 'oslo' }]);
  await server.api('host.delete', [north.hostid, south.hostid]);
});

test.each([
  ['publish', 'tocsin.values.relay.berlin'],
  ['publish', 'tocsin.values.0.berlin'],
  ['publish', 'tocsin.values.0.=server'],
  ['publish', 'tocsin.site.berlin.share'],
  ['publish', '$JS.API.STREAM.MSG.GET.TOCSIN_CONFIG'],
  ['subscribe', '_SITE.berlin.>'],
  ['subscribe', '>'],
])('a proxy may not %s %s', async (operation, subject) => {
  const nats = await signInAs(oslo);
  const refusal = (async () => {
    for await (const { type, error } of nats.status()) if (type === 'error') return error.message;
  })();
  nats[operation](subject, operation === 'subscribe' ? { callback() {} } : undefined);
  expect(await refusal).toMatch(/Permissions Violation/);
  await nats.close();
});

test('a wrong token, a replaced one and a connection without TLS are refused', async () => {
  const wrong = encodeToken({ ...decodeToken(oslo.token), secret: 'guess' });
  await expect(signInAs({ token: wrong })).rejects.toThrow(/Authorization/);
  await expect(signInAs(oslo, { tls: null })).rejects.toThrow();

  const first = await server.api('proxy.enrol', { name: 'rome' });
  await server.api('proxy.enrol', { name: 'rome' });
  await expect(signInAs(first)).rejects.toThrow(/Authorization/);
  expect(await drops({ reason: 'proxy_refused' })).toMatchObject([
    { source: expect.stringMatching(/^rome: the token/) },
  ]);
  expect(server.stderr + oslo.stderr).not.toContain(decodeToken(oslo.token).secret);
});

test('internal items and zabbix.stats of a host behind a proxy describe that proxy', async () => {
  const internal = { type: 5, delay: '1s' };
  const keys = ['zabbix[hosts]', 'zabbix[process,poller,count]', 'zabbix[triggers]', 'zabbix[proxy,oslo,lastaccess]'];
  const ids = await server.host('inside', Object.fromEntries(keys.map((key) => [key, internal])), {
    proxyid: oslo.proxyid,
  });
  const latest = async (key) => (await server.history(ids[key])).at(-1);

  await expect.poll(() => Promise.all(keys.slice(0, 2).map(latest))).toEqual(['3', '1']);
  await expect.poll(async () => Number(await latest(keys[3]))).toBeGreaterThan(now() - 30);
  await expect
    .poll(() => server.api('item.get', { itemids: ids[keys[2]] }))
    .toMatchObject([{ error: /no such metric/ }]);
  expect((await exchange(oslo.trapper, frame({ request: 'zabbix.stats' }))).data).toMatchObject({ hosts: 3 });
});

test('a proxy starts from its disk copy without NATS, and delivers values accepted before their host moved', async () => {
  const { hostid, n } = await server.host('mover', { n: {} }, { proxyid: berlin.proxyid });
  await expect
    .poll(async () => (await proxyConfigOf(berlin)).plans.flatMap(({ itemids }) => itemids))
    .toContain(Number(n));
  link.cut();
  await berlin.stop('SIGKILL');
  await berlin.ready();
  expect(await berlin.send({ host: 'mover', key: 'n', value: 1 })).toEqual(ONE_PROCESSED);

  await server.api('host.update', { hostid, proxyid: oslo.proxyid });
  expect(await oslo.send({ host: 'mover', key: 'n', value: 2 })).toEqual(ONE_PROCESSED);
  link.restore();
  await expect.poll(() => server.history(n)).toEqual(['1', '2']);
  await expect.poll(() => hostsOf(berlin)).not.toContain('mover');
});

test('a damaged copy of the configuration is quarantined and fetched again', async () => {
  expect(await oslo.stop()).toBe(0);
  writeFileSync(join(oslo.data, 'configuration'), 'rubbish');
  await oslo.ready();
  expect(await oslo.send({ host: 'mover', key: 'n', value: 3 })).toEqual(ONE_PROCESSED);
  expect(existsSync(join(oslo.data, 'configuration.damaged'))).toBe(true);
});

test('a full buffer drops the oldest values, and counts every drop', async () => {
  const narrow = await Link.to(sites);
  const small = await server.startProxy('small', ['--nats', `tls://127.0.0.1:${narrow.port}`, '--buffer-size', '256K']);
  const { text } = await server.host('chatty', { text: { value_type: 4 } }, { proxyid: small.proxyid });
  await expect
    .poll(() => hostsOf(small).catch(() => []))
    .toEqual(expect.arrayContaining(['chatty', 'Tocsin proxy small']));
  await server.api(
    'host.delete',
    (await server.api('host.get', { filter: { host: 'Tocsin proxy small' } })).map(({ hostid }) => hostid),
  );
  await expect.poll(() => hostsOf(small)).toEqual(['chatty']);
  await expect.poll(() => small.metrics()).toMatchObject({ tocsin_buffer_values: 0 });

  narrow.cut();
  for (let n = 0; n < 100; n++) await small.send({ host: 'chatty', key: 'text', value: `${n} `.padEnd(10_000, '.') });
  const dropped = (await small.metrics())['tocsin_values_dropped_total{reason="buffer_full"}'];
  narrow.restore();
  expect(dropped).toBeGreaterThan(70);
  await expect
    .poll(async () => (await server.history(text, 4)).map((value) => Number.parseInt(value)))
    .toEqual(Array.from({ length: 100 - dropped }, (_, index) => dropped + index));
});

test('a proxy that has hosts cannot be deleted, and deleting an unused proxy deletes its health host', async () => {
  await expect(server.api('proxy.delete', [oslo.proxyid])).rejects.toThrow(/is in use by the host/);
  await server.api('proxy.update', { proxyid: oslo.proxyid, hosts: [] });
  await server.api('proxy.delete', [oslo.proxyid]);
  expect(await server.api('host.get', { search: { host: 'proxy oslo' } })).toEqual([]);
  await expect(signInAs(oslo)).rejects.toThrow(/Authorization/);
});
