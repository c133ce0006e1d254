import { afterAll, beforeAll, expect, test } from 'vitest';
import { range } from './bench/load.ts';
import { Cluster } from './support/cluster.ts';
import { cleanUp, until } from './support/programs.ts';

const ROWS = 500;

let cluster;
beforeAll(async () => {
  cluster = await Cluster.start({ workers: 0, proxies: 0, partitions: 2 });
});
afterAll(cleanUp);

const countItems = async (server, hostids) => Number(await server.api('item.get', { hostids, countOutput: true }));

test('a long write gets through the short writes of another server, which never sees half of it', async () => {
  const [writer, other] = cluster.servers;
  const { hostid } = await writer.host('large');
  const items = range(20_000).map((n) => ({ hostid, name: `k${n}`, key_: `k${n}`, type: 2, value_type: 3 }));
  const write = { isDone: false };
  const writing = writer.api('item.create', items).finally(() => (write.isDone = true));
  const counts = new Set();
  let groups = 0;
  do {
    await other.create('hostgroup', { name: `short ${groups++}` });
    counts.add(await countItems(other, hostid));
  } while (!write.isDone);
  await writing;
  await until('the items', async () => counts.add(await countItems(other, hostid)).has(20_000));
  expect([...counts].filter((count) => count !== 0)).toEqual([20_000]);
  expect(await writer.api('hostgroup.get', { search: { name: 'short' }, countOutput: true })).toBe(String(groups));
});

test("a new leader finishes a slow discovery, and does not apply another rule's old value again", async () => {
  const [first] = cluster.servers;
  const addRule = async (host, fields) => {
    const { hostid } = await first.host(host);
    const ruleid = await first.create('discoveryrule', {
      hostid,
      name: 'r',
      key_: 'r',
      type: 2,
      lifetime: '0',
      ...fields,
    });
    await first.create('itemprototype', { hostid, ruleid, name: '{#N}', key_: 'k[{#N}]', type: 2, value_type: 3 });
    return hostid;
  };
  const discover = (host, names) =>
    first.send({ host, key: 'r', value: JSON.stringify(names.map((name) => ({ '{#N}': name }))) });
  const filter = { evaltype: 0, conditions: [{ macro: '{#N}', operator: 9, value: '^(\\w+\\s?)+$' }] };
  const slow = await addRule('slow', { filter });
  const quick = await addRule('quick');
  await discover(
    'slow',
    range(ROWS).map((n) => `${'a'.repeat(16)}!${n}`),
  );
  for (const names of [['a'], ['a', 'b']]) {
    await discover('quick', names);
    await until('the quick rule', async () => (await countItems(first, quick)) === names.length);
  }
  const itemsOf = (server) => server.api('item.get', { hostids: quick, output: ['key_'] });
  const before = await itemsOf(first);

  const isFirstLeading = (await first.metrics()).tocsin_leader === 1;
  const [leader, survivor] = isFirstLeading ? cluster.servers : cluster.servers.toReversed();
  await leader.stop();
  await until('the slow rule', async () => (await countItems(survivor, slow)) === ROWS, 120);
  expect(await itemsOf(survivor)).toEqual(before);
});
