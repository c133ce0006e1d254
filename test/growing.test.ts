import { afterAll, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { Cluster } from './support/cluster.ts';
import { cleanUp, until, untilCount } from './support/programs.ts';
import { now } from './support/tocsin.ts';

const START = now() - 600;

afterAll(cleanUp);

test('raising the partitions loses no value, step state or open problem, while a proxy is cut off', async () => {
  const cluster = await Cluster.start({ servers: 1, workers: 1, proxies: 1, partitions: 2 });
  const { servers, workers, proxies } = cluster;
  const [server] = servers;
  const [proxy] = proxies;
  const hosts = [];
  for (const host of range(8).map((n) => `host ${n}`)) {
    const items = { n: {}, one: {}, change: { preprocessing: [{ type: 9 }] } };
    hosts.push({ host, ...(await server.host(host, items, { proxyid: proxy.proxyid })) });
  }
  // Hosts that are two apart begin in one partition, and end in two.
  for (const [index, { host }] of hosts.entries()) {
    const other = hosts[(index + 2) % hosts.length].host;
    await server.api('trigger.create', [
      { description: 'open throughout', expression: `last(/${host}/n)>0` },
      { description: 'on two hosts', expression: `last(/${host}/one)=1 and last(/${other}/n)=3` },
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

  for (const link of proxy.links) link.cut();
  await send(2);
  await server.stop();
  server.args.push('--partitions', '8');
  await server.ready();
  const owned = () =>
    Promise.all([server, ...workers].map(async (service) => (await service.metrics()).tocsin_partitions_owned));
  await expect.poll(owned).toEqual([4, 4]);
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
        ...ofTwoTriggers('OK on two hosts'),
        ...ofTwoTriggers('PROBLEM on two hosts'),
        'PROBLEM open throughout',
      ]);
  }
  for (const service of [server, ...workers])
    expect(await service.metrics()).toMatchObject({ 'tocsin_values_dropped_total{reason="item_deleted"}': 0 });

  // A stream is freed once all its readers have saved a checkpoint, as they do when they move or their hosts change.
  const bus = await cluster.connect();
  const firstOfStreams = () =>
    Promise.all(range(2).map(async (n) => (await bus.manager.streams.info(`TOCSIN_VALUES_${n}`)).state.first_seq));
  const firstBefore = await firstOfStreams();
  await server.api('usermacro.createglobal', { macro: '{$A}', value: '1' });
  await until('the streams to be freed', async () => (await firstOfStreams()).every((seq, n) => seq > firstBefore[n]));
});
