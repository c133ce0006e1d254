import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { exchange, frame } from './conformance/lib/target.mjs';
import { cleanUp, temporaryFolder } from './support/programs.ts';
import { now, startAgent, Tocsin } from './support/tocsin.ts';
import { findZabbix7Program } from './support/zabbix-7.ts';

let tocsin;
beforeAll(async () => {
  tocsin = await Tocsin.started('standalone', ['--partitions', '2', '--allow-commands']);
  await tocsin.host('first');
});
afterAll(cleanUp);

const ACTIVE = { type: 7, delay: '1s' };
const ask = (request) => exchange(tocsin.trapper, frame(request));

describe.concurrent.for(['zabbix_agentd', 'zabbix_agent2'])('%s 7.0', (name) => {
  const program = findZabbix7Program(name);
  const startActive = (host, ...settings) =>
    startAgent(program, [`Hostname=${host}`, `ServerActive=${tocsin.trapper}`, 'BufferSend=1', ...settings]);

  test.skipIf(!program)('a slow check fails with the words of the agent', async ({ expect: check }) => {
    const agent = await startAgent(program, ['UserParameter=slow,sleep 5']);
    const slow = { type: 0, delay: '1s', timeout: '1s' };
    const { hostid } = await tocsin.host(`${name} slow`, { slow }, { interfaces: [agent.interface] });
    await check.poll(() => tocsin.latest(hostid)).toEqual({ slow: { error: check.stringMatching(/^Timeout/) } });
    await check.poll(() => tocsin.api('hostinterface.get', { hostids: hostid })).toMatchObject([{ available: '1' }]);
  });

  test.skipIf(!program)('a log item is supported again as soon as its file is there', async ({ expect: check }) => {
    const file = join(temporaryFolder(), 'log');
    const key = `log[${file},ERROR]`;
    const { hostid } = await tocsin.host(`${name} log`, { [key]: { ...ACTIVE, value_type: 2 } });
    await startActive(`${name} log`);
    await check.poll(() => tocsin.latest(hostid)).toEqual({ [key]: { error: check.any(String) } });
    writeFileSync(file, 'all is well\n');
    await check.poll(() => tocsin.latest(hostid)).toEqual({});
    appendFileSync(file, 'ERROR now\n');
    await check.poll(() => tocsin.latest(hostid)).toEqual({ [key]: 'ERROR now' });
  });

  test.skipIf(!program)('a script reaches a host that has only an active agent', async ({ expect: check }) => {
    const key = 'zabbix[host,active_agent,available]';
    const { hostid } = await tocsin.host(`${name} script`, { [key]: { type: 5, delay: '1s' } });
    await startActive(`${name} script`, 'RefreshActiveChecks=1', 'AllowKey=system.run[echo *,*]', 'Timeout=1');
    await check.poll(() => tocsin.latest(hostid)).toEqual({ [key]: '1' });
    const execute = async (command) => {
      const script = { name: `${name} ${command}`, command, type: 0, scope: 2, execute_on: 0 };
      return tocsin.api('script.execute', { hostid, scriptid: await tocsin.create('script', script) });
    };
    const [allowed, denied] = await Promise.allSettled([execute('echo $((6*7)); sleep 2'), execute('id')]);
    check(allowed).toMatchObject({ value: { value: '42' } });
    check(denied.reason?.message ?? denied.value.value).toMatch(/not enabled|Unsupported item key|Unknown metric/);
  });
});

test('in a maintenance without data, an agent keeps its list, its values are dropped, and internal items go on', async () => {
  const items = await tocsin.host('resting', { 'log[f]': { ...ACTIVE, value_type: 2 }, pushed: {} });
  const watched = await tocsin.host('watched', { 'zabbix[host,,maintenance]': { type: 5, delay: '1' } });
  const maintenanceid = await tocsin.create('maintenance', {
    name: 'Rest',
    maintenance_type: 1,
    active_since: now() - 120,
    active_till: now() + 3600,
    hosts: [{ hostid: items.hostid }, { hostid: watched.hostid }],
    timeperiods: [{ timeperiod_type: 0, start_date: now() - 120, period: 3600 }],
  });
  const status = async () => (await tocsin.api('host.get', { hostids: items.hostid }))[0].maintenance_status;
  const sendLine = (value, lastlogsize) =>
    ask({ request: 'agent data', data: [{ host: 'resting', key: 'log[f]', value, lastlogsize }] });
  await expect.poll(status).toBe('1');
  expect(await tocsin.send({ host: 'resting', key: 'pushed', value: 1 })).toEqual({ processed: 1, failed: 0 });
  expect((await sendLine('during', 7)).info).toContain('failed: 0');
  expect((await ask({ request: 'active checks', host: 'resting' })).data).toMatchObject([{ lastlogsize: 7 }]);
  await expect.poll(() => tocsin.latest(watched.hostid)).toEqual({ 'zabbix[host,,maintenance]': '2' });
  await tocsin.api('maintenance.delete', [maintenanceid]);
  await expect.poll(status).toBe('0');
  await sendLine('after', 13);
  await expect.poll(() => tocsin.latest(items.hostid)).toEqual({ 'log[f]': 'after' });
  expect(await tocsin.history(items['log[f]'], 2)).toEqual(['after']);
});

test('an error after a row without a value stays', async () => {
  const { hostid } = await tocsin.host('order', { 'log[f]': { ...ACTIVE, value_type: 2 } });
  const row = { host: 'order', key: 'log[f]', lastlogsize: 1 };
  await ask({ request: 'agent data', data: [row, { ...row, state: 1, value: 'Gone.' }] });
  await expect.poll(() => tocsin.latest(hostid)).toEqual({ 'log[f]': { error: 'Gone.' } });
});

test('internal items', async () => {
  await tocsin.host('dead', { a: ACTIVE, b: ACTIVE });
  const failure = (part) => ({ error: expect.stringContaining(part) });
  const integer = expect.stringMatching(/^\d+$/);
  const stats = `stats,${tocsin.trapper.replace(':', ',')}`;
  const cases = Object.entries({
    'queue,2s': '2',
    'rcache,buffer,pfree': integer,
    'tcache,cache,pmisses': '0',
    'vps,written': integer,
    lld_queue: '0',
    discovery_queue: '0',
    'proxy group,discovery': '{"data":[],"rtdata":{}}',
    [stats]: expect.stringContaining('"data":{"boottime":'),
    [`${stats},queue,10m`]: '{"response":"success","queue":0}',
    'vmware,buffer,pused': failure('No VMware collector'),
    'rcache,nonsense,pfree': failure('"nonsense"'),
    'uptime,5': failure('"5"'),
    'queue,5m,1m': failure('"1m"'),
  }).map(([key, expected]) => [`zabbix[${key}]`, expected]);
  const items = cases.map(([key]) => [key, { type: 5, delay: '1s', value_type: /stats|group/.test(key) ? 4 : 3 }]);
  const { hostid } = await tocsin.host('inside', Object.fromEntries(items));
  await expect.poll(() => tocsin.latest(hostid)).toEqual(Object.fromEntries(cases));
  expect(await tocsin.api('graph.get', { filter: { name: 'Busy rates' }, inherited: true })).toHaveLength(1);
});
