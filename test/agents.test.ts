import { appendFileSync, renameSync } from 'node:fs';
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { exchange, frame } from './conformance/lib/target.mjs';
import { file, loopback, makeCertificates } from './support/machine.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, onCleanUp, outside, run, temporaryFolder } from './support/programs.ts';
import { startAgent, Tocsin } from './support/tocsin.ts';

const PSK = 'a1'.repeat(32);
const [PASSIVE, ACTIVE] = [0, 7].map((type) => ({ type, delay: '1s' }));
const sender = outside('zabbix_sender');

let tocsin, certificates, folder;
beforeAll(async () => {
  [certificates, folder] = [await makeCertificates('server', 'agent'), temporaryFolder()];
  const { ca, server } = certificates;
  const tls = ['--agent-ca', ca, '--agent-cert', server.cert, '--agent-key', server.key];
  tocsin = await Tocsin.started('standalone', [
    '--partitions',
    '2',
    '--sites',
    `127.0.0.1:${await freePort()}`,
    ...tls,
  ]);
  await tocsin.host('first');
});
afterAll(cleanUp);

const dialling = (host, to = tocsin) => [`Hostname=${host}`, `ServerActive=${to.trapper}`, 'BufferSend=1'];
const drops = async () => (await tocsin.api('drop.get')).map(({ reason, host }) => `${reason} ${host}`.trim());

describe.concurrent.for(['zabbix_agentd', 'zabbix_agent2'])('%s', (name) => {
  const program = outside(name);
  const both = { 'agent.ping': PASSIVE, 'agent.hostname': { ...ACTIVE, value_type: 1 } };

  async function watch(host, settings, fields) {
    const { hostid } = await tocsin.host(host, { 'agent.hostname': both['agent.hostname'] }, fields);
    const agent = await startAgent(program, [...dialling(host), ...settings]);
    await tocsin.create('hostinterface', { hostid, ...agent.interface });
    await tocsin.create('item', { hostid, name: 'Ping', key_: 'agent.ping', value_type: 3, ...PASSIVE });
    return hostid;
  }

  const byKey = (identity, key = PSK) => [
    'TLSConnect=psk',
    'TLSAccept=psk',
    `TLSPSKIdentity=${identity}`,
    `TLSPSKFile=${file(temporaryFolder(), 'psk', key)}`,
  ];
  const keyed = (identity) => ({ tls_connect: 2, tls_accept: 2, tls_psk_identity: identity, tls_psk: PSK });
  const byCertificate = () => [
    'TLSConnect=cert',
    'TLSAccept=cert',
    `TLSCAFile=${certificates.ca}`,
    `TLSCertFile=${certificates.agent.cert}`,
    `TLSKeyFile=${certificates.agent.key}`,
  ];
  const certified = (tls_subject) => ({ tls_connect: 4, tls_accept: 4, tls_issuer: 'CN=ca,O=Tests', tls_subject });

  test.skipIf(!program).for([
    ['plain', () => [], {}],
    ['psk', () => byKey(name), keyed(name)],
    ['certificate', byCertificate, certified('CN=agent,O=Tests')],
  ])('is polled, and dials in: %s', async ([way, settings, fields], { expect: check }) => {
    const hostid = await watch(`${name} ${way as string}`, settings(), fields);
    await check
      .poll(() => tocsin.latest(hostid))
      .toEqual({ 'agent.ping': '1', 'agent.hostname': `${name} ${way as string}` });
  });

  test.skipIf(!program).for([
    ['wrong key', () => byKey(`${name} 2`, 'b2'.repeat(32)), keyed(`${name} 2`), 'tls_refused'],
    ['plain text', () => [], keyed(`${name} 3`), `wrong_encryption ${name} plain text`],
    ['other subject', byCertificate, certified('CN=other'), `wrong_encryption ${name} other subject`],
  ])('is refused both ways: %s', async ([way, settings, fields, drop], { expect: check }) => {
    const hostids = await watch(`${name} ${way as string}`, settings(), fields);
    await check.poll(() => tocsin.api('hostinterface.get', { hostids })).toMatchObject([{ available: '2' }]);
    await check.poll(drops).toContain(drop);
    check(await tocsin.latest(hostids)).toEqual({});
  });

  test.skipIf(!program)('registers itself, and gets a template', async ({ expect: check }) => {
    const groups = [{ groupid: tocsin.groupid }];
    const templateid = await tocsin.create('template', { host: `For ${name}`, groups });
    await tocsin.create('item', { hostid: templateid, name: 'Ping', key_: 'agent.ping', value_type: 3, ...PASSIVE });
    await tocsin.create('action', {
      name,
      eventsource: 2,
      filter: { evaltype: 0, conditions: [{ conditiontype: 24, operator: 2, value: `role=${name};` }] },
      operations: [{ operationtype: 6, optemplate: [{ templateid }] }],
    });
    await startAgent(program, [...dialling(`new ${name}`), `HostMetadata=role=${name};`]);
    const pings = () => tocsin.api('item.get', { host: `new ${name}` });
    await check.poll(pings).toMatchObject([{ key_: 'agent.ping', lastvalue: '1' }]);
  });

  test.skipIf(!program)(
    'reads a log once, through rotation and restarts of its proxy and itself',
    async ({ expect: check }) => {
      const [proxy, host] = [await tocsin.startProxy(name), `${name} log`];
      const log = file(folder, `${name}.log`, ['2026-01-05 09:00:01 one']);
      const key = `logrt["${log}.*"]`;
      const fields = { ...ACTIVE, value_type: 2, logtimefmt: 'yyyy-MM-dd hh:mm:ss' };
      const items = await tocsin.host(host, { [key]: fields }, { proxyid: proxy.proxyid });
      const words = async () => (await tocsin.history(items[key], 2)).map((line) => line.split(' ').at(-1));
      // An agent asks again only after a minute.
      await check
        .poll(() => exchange(proxy.trapper, frame({ request: 'active checks', host })))
        .toMatchObject({ data: [{ key }] });
      const agent = await startAgent(program, dialling(host, proxy));
      await check.poll(words).toEqual(['one']);

      renameSync(log, `${log}.1`);
      appendFileSync(log, 'two\n');
      await check.poll(words).toEqual(['one', 'two']);

      await Promise.all([agent.stop(), proxy.stop('SIGKILL')]);
      await proxy.ready();
      appendFileSync(log, 'three\n');
      agent.start();
      await check.poll(words).toEqual(['one', 'two', 'three']);
      const [first] = await tocsin.api('history.get', { itemids: items[key], history: 2, sortfield: 'clock' });
      check(Number(first.timestamp)).toBe(Date.parse('2026-01-05T09:00:01Z') / 1000);
    },
  );
});

test('a row without a value moves the position and stores nothing, and a session sends nothing twice', async () => {
  const items = await tocsin.host('quiet', { 'log[/x]': { ...ACTIVE, value_type: 2 } });
  const ask = (request) => exchange(tocsin.trapper, frame(request));
  const send = (...rows) =>
    ask({
      request: 'agent data',
      session: 'c'.repeat(32),
      data: rows.map((row) => ({ host: 'quiet', key: 'log[/x]', ...row })),
    });
  await send({ id: 1, value: 'a', lastlogsize: 2 });
  await send(
    { id: 1, value: 'a', lastlogsize: 2 },
    { id: 2, value: 'b', lastlogsize: 4 },
    { id: 3, lastlogsize: 99, mtime: 7 },
  );
  expect((await ask({ request: 'active checks', host: 'quiet' })).data).toMatchObject([{ lastlogsize: 99, mtime: 7 }]);
  await expect.poll(() => tocsin.history(items['log[/x]'], 2)).toEqual(['a', 'b']);
});

test.skipIf(!sender)('zabbix_sender and "tocsin send" need the key of a host that has one', async () => {
  const { k } = await tocsin.host('locked', { k: {} }, { tls_accept: 2, tls_psk_identity: 'sender', tls_psk: PSK });
  const target = ['-z', '127.0.0.1', '-p', tocsin.trapper.split(':')[1], '-s', 'locked', '-k', 'k'];
  const tls = ['--tls-connect', 'psk', '--tls-psk-identity', 'sender', '--tls-psk-file', file(folder, 'psk', [PSK])];
  expect((await run(sender, [...target, '-o', '0'])).code).toBe(2);
  expect((await run(sender, [...target, ...tls, '-o', '1'])).code).toBe(0);
  expect((await tocsin.tool(['send', ...target, ...tls, '-o', '2'])).code).toBe(0);
  expect(await tocsin.tool(['send', ...target, '-o', '3'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('not encrypted'),
  });
  await expect.poll(() => tocsin.history(k)).toEqual(['1', '2']);
});

test.skipIf(!outside('zabbix_agentd'))('"tocsin get" asks an agent, and "execute now" a check', async () => {
  const agent = await startAgent(outside('zabbix_agentd'));
  const get = (key) => tocsin.tool(['get', '-s', '127.0.0.1', '-p', agent.interface.port, '-k', key]);
  expect(await get('agent.ping')).toMatchObject({ code: 0, stdout: '1\n' });
  expect((await get('no.such')).stdout).toBe('ZBX_NOTSUPPORTED: Unsupported item key.\n');

  const items = await tocsin.host(
    'rare',
    { 'agent.ping': { type: 0, delay: '0;md31h3m7' } },
    { interfaces: [agent.interface] },
  );
  await tocsin.api('task.create', { type: 6, request: { itemid: items['agent.ping'] } });
  await expect.poll(() => tocsin.latest(items.hostid)).toEqual({ 'agent.ping': '1' });
});

test('an agent that takes connections and never answers becomes unavailable', async () => {
  const [port, silent] = [await freePort(), createServer((socket) => socket.on('error', () => {}).resume())];
  onCleanUp(() => silent.close());
  silent.listen(port, '127.0.0.1');
  const items = { a: { ...PASSIVE, timeout: '1s' }, b: { ...PASSIVE, timeout: '1s' } };
  const { hostid: hostids } = await tocsin.host('hung', items, { interfaces: [loopback(1, port)] });
  await expect
    .poll(() => tocsin.api('hostinterface.get', { hostids }))
    .toMatchObject([{ error: expect.stringContaining('does not answer') }]);
});
