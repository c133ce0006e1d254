import { afterAll, beforeAll, expect, test } from 'vitest';
import { createHostsInBulk, createTemplate, range } from './bench/load.ts';
import { Cluster } from './support/cluster.ts';
import { cleanUp, until } from './support/programs.ts';

const PARTITIONS = 8;
/** Enough hosts that planning them all takes many slices. */
const HOSTS = 800;
let cluster, server, workers, templateid, itemids, hosts;

const partitionsOwned = () =>
  Promise.all([server, ...workers].map(async (service) => (await service.metrics()).tocsin_partitions_owned));
const multiplyBy = (factor) => ({ preprocessing: [{ type: 1, params: String(factor) }] });
const itemOf = async ({ hostid }, key) => (await server.api('item.get', { hostids: hostid, filter: { key_: key } }))[0];
const historyOf = async (host, key) => server.history((await itemOf(host, key)).itemid, 0);
const idsOf = (targets) => targets.map(({ hostid }) => hostid);

/** Hosts that no other test uses, one in each partition. They come from the end, which is planned last. */
const takeHosts = () => hosts.splice(-PARTITIONS);

beforeAll(async () => {
  cluster = await Cluster.start({ servers: 1, workers: 0, proxies: 0, partitions: PARTITIONS });
  [server] = cluster.servers;
  ({ templateid, itemids } = await createTemplate(server, 'Base', { items: 20, triggers: 2 }));
  hosts = await createHostsInBulk(server, HOSTS, () => ({ templates: [{ templateid }] }));
  workers = [await cluster.addWorker(['--threads', '2']), await cluster.addWorker()];
  await until('the partitions to settle', async () => (await partitionsOwned()).join() === '2,4,2');
});
afterAll(cleanUp);

test('a value sent right after an edit of its template is processed with the new settings', async () => {
  const targets = takeHosts();
  for (const factor of [2, 3, 4]) {
    await server.api('item.update', { itemid: itemids[5], ...multiplyBy(factor) });
    await server.send(...targets.map(({ host }) => ({ host, key: 'v5', value: 1 })));
    for (const target of targets) await expect.poll(() => historyOf(target, 'v5')).toHaveLength(factor - 1);
  }
  for (const target of targets) expect(await historyOf(target, 'v5')).toEqual(['2', '3', '4']);
});

test('the first value of an item that a template has just gained fires its new trigger', async () => {
  const targets = takeHosts();
  await server.create('item', { hostid: templateid, name: 'new', key_: 'new', type: 2, value_type: 0 });
  await server.create('trigger', { description: 'new', expression: 'last(/Base/new)=1' });
  await server.send(...targets.map(({ host }) => ({ host, key: 'new', value: 1 })));
  await expect.poll(() => server.problems(idsOf(targets))).toEqual(targets.map(() => 'new'));
});

test("a value reaches the current triggers of other hosts while those hosts' plans are stale", async () => {
  const homes = takeHosts();
  const [source] = takeHosts();
  await server.send(...homes.map(({ host }) => ({ host, key: 'v6', value: 0 })));
  for (const home of homes) await expect.poll(() => historyOf(home, 'v6')).toEqual(['0']);
  const triggersNamed = (description) =>
    homes.map(({ host }) => ({ description, expression: `last(/${host}/v6)<last(/${source.host}/v6)` }));
  const { triggerids } = await server.api('trigger.create', triggersNamed('deleted'));
  await server.send({ host: source.host, key: 'v6', value: 0 });
  await expect.poll(() => historyOf(source, 'v6')).toEqual(['0']);

  await server.api('item.update', { itemid: itemids[7], ...multiplyBy(2) });
  await server.api('trigger.delete', triggerids);
  await server.api('trigger.create', triggersNamed('created'));
  await server.send({ host: source.host, key: 'v6', value: 1 });
  await expect.poll(() => server.events(source.hostid)).toEqual(homes.map(() => 'PROBLEM created'));
});

test('event names, dependencies and ZMON entities on workers read the hosts of other partitions', async () => {
  const targets = takeHosts();
  const [gateway] = takeHosts();
  const down = await server.create('trigger', { description: 'down', expression: `last(/${gateway.host}/v8)=0` });
  await server.send({ host: gateway.host, key: 'v8', value: 7 });
  await expect.poll(() => historyOf(gateway, 'v8')).toEqual(['7']);
  const named = targets.map(({ host }) => ({
    description: 'named',
    event_name: `gateway at {?last(/${gateway.host}/v8)}`,
    expression: `last(/${host}/v8)=1`,
    dependencies: [{ triggerid: down }],
  }));
  await server.api('trigger.create', named);
  await server.send(...targets.map(({ host }) => ({ host, key: 'v8', value: 1 })));
  await expect.poll(() => server.problems(idsOf(targets))).toEqual(targets.map(() => 'gateway at 7'));

  const peers = takeHosts();
  const sendToPeers = () => server.send(...peers.map(({ host }) => ({ host, key: 'v9', value: 1 })));
  await sendToPeers();
  for (const peer of peers) await expect.poll(() => historyOf(peer, 'v9')).toEqual(['1']);
  const condition = `sum(entity_values()) == ${PARTITIONS}`;
  await server.create('trigger', { description: 'all', zmon: { item: '/Base/v9', condition } });
  await sendToPeers();
  await expect.poll(() => server.problems(idsOf(peers))).toEqual(peers.map(() => 'all'));
});

test('values and triggers across workers stay exact while partitions move and the template is edited', async () => {
  const targets = takeHosts();
  await server.send(...targets.map(({ host }) => ({ host, key: 'v12', value: 0 })));
  for (const target of targets) await expect.poll(() => historyOf(target, 'v12')).toEqual(['0']);
  // Each trigger changes only on values that are forwarded from the next host, which is in the next partition.
  const pairs = targets.map(({ host }, index) => ({
    description: 'pair',
    expression: `last(/${host}/v12)=0 and last(/${targets[(index + 1) % PARTITIONS].host}/v10)>0`,
  }));
  await server.api('trigger.create', pairs);
  const [large, small] = workers;
  const moves = [
    () => small.stop(),
    () => small.ready(),
    () => large.stop(),
    () => large.ready(),
    () => small.stop('SIGKILL'),
    () => small.ready(),
  ];
  const eventCount = async () => (await server.events(idsOf(targets))).length;
  const values = range(moves.length).map((step) => (step % 2 === 0 ? 1 : -1));
  for (const [step, move] of moves.entries()) {
    const moving = move();
    await server.api('item.update', { itemid: itemids[11], ...multiplyBy(step + 2) });
    await server.send(
      ...targets.flatMap(({ host }) => [
        { host, key: 'v10', value: values[step] },
        { host, key: 'v11', value: 1 },
      ]),
    );
    await moving;
    await expect.poll(eventCount).toBe((step + 1) * PARTITIONS);
    // A replay may process earlier values again with the newest settings, so only the last value is certain.
    for (const target of targets)
      await expect.poll(async () => (await historyOf(target, 'v11'))[step]).toBe(String(step + 2));
  }
  await expect.poll(partitionsOwned).toEqual([2, 4, 2]);
  for (const target of targets) expect(await historyOf(target, 'v10')).toEqual(values.map(String));
  expect(await server.problems(idsOf(targets))).toEqual([]);
  expect(await eventCount()).toBe(moves.length * PARTITIONS);
  for (const { stderr } of [server, ...workers]) expect(stderr).not.toMatch(/could not free memory/);
});
