import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { Cluster } from './support/cluster.ts';
import { replicaCounts } from './support/nats.ts';
import { cleanUp, temporaryFolder, until, untilCount } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

const START = now() - 600;

let cluster;
beforeAll(async () => {
  cluster = await Cluster.start({ servers: 1, workers: 1, proxies: 1, partitions: 2 });
});
afterAll(cleanUp);

test('raising the partitions loses no value, step state or open problem, after a crash and while a proxy is cut off', async () => {
  const { servers, workers, proxies } = cluster;
  const [server] = servers;
  const [proxy] = proxies;
  const hosts = [];
  for (const host of range(8).map((n) => `host ${n}`)) {
    const items = { n: {}, one: {}, flap: {}, change: { preprocessing: [{ type: 9 }] } };
    hosts.push({ host, ...(await server.host(host, items, { proxyid: proxy.proxyid })) });
  }
  // Hosts that are two apart begin in one partition, and end in two.
  for (const [index, { host }] of hosts.entries()) {
    const other = hosts[(index + 2) % hosts.length].host;
    await server.api('trigger.create', [
      { description: 'open throughout', expression: `last(/${host}/n)>0` },
      { description: 'on two hosts', expression: `last(/${host}/one)=1 and last(/${other}/n)=3` },
      { description: 'before the crash', expression: `last(/${host}/one)=1 and last(/${other}/flap)=1` },
    ]);
  }
  const hostids = hosts.map(({ hostid }) => hostid);
  const send = async (n) => {
    const values = Object.entries({ n, change: n * n });
    const rows = hosts.flatMap(({ host }) => values.map(([key, value]) => ({ host, key, value, clock: START + n })));
    expect(await proxy.send(...rows)).toEqual({ processed: rows.length, failed: 0 });
  };
  await proxy.send(...hosts.map(({ host }) => ({ host, key: 'one', value: 1, clock: START })));
  await send(1);
  await untilCount(hosts.length, () => server.problems(hostids));
  const openProblems = () => server.api('problem.get', { hostids, output: ['eventid'], sortfield: 'eventid' });
  const before = await openProblems();

  // No checkpoint covers these values, so they are replayed after the crash.
  for (const [step, value] of [1, 0].entries())
    await proxy.send(...hosts.map(({ host }) => ({ host, key: 'flap', value, clock: START + step })));
  await untilCount(3 * hosts.length, () => server.events(hostids));

  for (const link of proxy.links) link.cut();
  await send(2);
  await server.stop('SIGKILL');
  server.args.push('--partitions', '8');
  await server.ready();
  const owned = () =>
    Promise.all([server, ...workers].map(async (service) => (await service.metrics()).tocsin_partitions_owned));
  await expect.poll(owned).toEqual([4, 4]);
  const bus = await cluster.connect();
  const hasBegun = (partition) =>
    bus.manager.streams.getMessage('TOCSIN_PARTITIONS', { last_by_subj: `tocsin.partition.${partition}.entry.*` });
  await until('the split', async () => (await Promise.all(range(8).map(hasBegun))).every(Boolean));
  await send(3);
  for (const link of proxy.links) link.restore();
  await untilCount(2 * hosts.length, () => server.problems(hostids));
  await send(4);

  await expect.poll(openProblems).toEqual(before);
  for (const { hostid, n, change } of hosts) {
    await expect.poll(() => server.history(n)).toEqual(['1', '2', '3', '4']);
    expect(await server.history(change)).toEqual(['3', '5', '7']);
    const events = async () => (await server.events(hostid)).sort();
    const ofTwoTriggers = (event) => [event, event];
    await expect
      .poll(events)
      .toEqual([
        ...ofTwoTriggers('OK before the crash'),
        ...ofTwoTriggers('OK on two hosts'),
        ...ofTwoTriggers('PROBLEM before the crash'),
        ...ofTwoTriggers('PROBLEM on two hosts'),
        'PROBLEM open throughout',
      ]);
  }
  for (const service of [server, ...workers])
    expect(await service.metrics()).toMatchObject({ 'tocsin_values_dropped_total{reason="item_deleted"}': 0 });

  // A stream is freed once all its readers have saved a checkpoint, as they do when they move or their hosts change.
  const firstOfStreams = () =>
    Promise.all(range(2).map(async (n) => (await bus.manager.streams.info(`TOCSIN_VALUES_${n}`)).state.first_seq));
  const firstBefore = await firstOfStreams();
  await server.api('usermacro.createglobal', { macro: '{$A}', value: '1' });
  await until('the streams to be freed', async () => (await firstOfStreams()).every((seq, n) => seq > firstBefore[n]));
});

test('one NATS node becomes three, and no value, step state, open problem or session is lost', async () => {
  const [server] = cluster.servers;
  const [proxy] = cluster.proxies;
  const items = { n: {}, change: { preprocessing: [{ type: 9 }] } };
  const sources = [
    { host: 'near', collector: server, ...(await server.host('near', items)) },
    { host: 'far', collector: proxy, ...(await server.host('far', items, { proxyid: proxy.proxyid })) },
  ];
  const hostids = sources.map(({ hostid }) => hostid);
  for (const { host } of sources)
    await server.create('trigger', { description: 'up', expression: `last(/${host}/n)>0` });
  const sent = [];
  async function sendNext() {
    const n = sent.length + 1;
    sent.push(String(n));
    for (const { host, collector } of sources) {
      const rows = ['n', 'change'].map((key) => ({ host, key, value: n, clock: START + n }));
      expect(await collector.send(...rows)).toEqual({ processed: 2, failed: 0 });
    }
  }
  /** Values keep coming for as long as the work takes. */
  async function whileSending(work) {
    const done = work.then(() => true);
    do await sendNext();
    while (!(await Promise.race([done, sleep(200)])));
    return work;
  }
  await sendNext();
  await untilCount(2, () => server.problems(hostids));
  const openProblems = () => server.api('problem.get', { hostids, output: ['eventid'], sortfield: 'eventid' });
  const before = await openProblems();

  const folder = temporaryFolder();
  const tool = (command) => whileSending(server.tool([command, ...cluster.nats.flags, folder]));
  expect(await tool('nats-export')).toMatchObject({ code: 0 });
  await sendNext();
  await cluster.nats.servers[0].stop();
  cluster.nats = await cluster.nats.startNodes(3);

  // A server that comes too early creates nothing.
  const flags = [...cluster.nats.flags, '--clickhouse', cluster.clickhouse.url, '--threads', '1', '--replicas', '3'];
  const early = (await Tocsin.create('server', flags)).start();
  await expect.poll(() => early.stderr).toContain('NATS has no installation, but ClickHouse has the history');
  const { nats, manager } = await cluster.connect();
  expect(await manager.streams.names().next()).toEqual([]);

  const file = `${folder}/TOCSIN_STATUS.tar.s2`;
  const snapshot = readFileSync(file);
  writeFileSync(file, snapshot.subarray(0, -1));
  expect(await tool('nats-import')).toMatchObject({ code: 1, stderr: expect.stringContaining(`${file} is damaged`) });
  writeFileSync(file, snapshot);
  // This is what an import leaves if it is killed.
  const { config, state } = JSON.parse(readFileSync(`${folder}/streams.json`, 'utf8')).streams[0];
  await nats.request(`$JS.API.STREAM.RESTORE.${config.name}`, JSON.stringify({ config, state }), { timeout: 30_000 });
  expect(await tool('nats-import')).toMatchObject({ code: 0 });
  await whileSending(until('three replicas', async () => String(await replicaCounts(manager).catch(() => [])) === '3'));

  // The first server and the worker know only the first node.
  await cluster.nats.servers[2].stop('SIGKILL');
  await sendNext();
  for (const { n, change } of sources) {
    await expect.poll(() => server.history(n)).toEqual(sent);
    await expect.poll(() => server.history(change)).toEqual(sent.slice(1).map(() => '1'));
  }
  expect(await openProblems()).toEqual(before);
  for (const { host, collector } of sources) await collector.send({ host, key: 'n', value: 0 });
  await expect.poll(() => server.events(hostids)).toEqual(['PROBLEM up', 'PROBLEM up', 'OK up', 'OK up']);
  await early.ready();
  await expect.poll(async () => JSON.stringify(await early.api('cluster.check'))).toContain('nats-2 is offline');
}, 300_000);
