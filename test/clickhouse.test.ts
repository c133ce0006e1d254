import { once } from 'node:events';
import { createServer } from 'node:http';
import { StartupError } from '@tocsin/runtime';
import { Dump, migrate, readClickHouseStatus, RemoteDatabase, Retention, sql, Storage } from '@tocsin/storage';
import { HistoryRows } from '@tocsin/storage/rows';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  startBalancer,
  startClickHouseNodes,
  startReverseProxy,
  startZooKeeper,
  ZOOKEEPER,
} from './support/clickhouse-cluster.ts';
import { startNats } from './support/nats.ts';
import { cleanUp, findProgram } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

const UNSIGNED = 3;
const TEXT = 4;
const YEAR = 365 * 86_400;
const RETENTION = new Retention(YEAR);
const HOUR = now() - (now() % 3600) - 10 * 3600;

afterAll(cleanUp);

function connect(url, name, cluster) {
  const database = new RemoteDatabase({ url: `${url}/${name}`, cluster });
  onTestFinished(() => database.close());
  return database;
}

async function open(...args) {
  const database = connect(...args);
  await migrate(database);
  return new Storage(database);
}

/** Each item gets these values, a second apart. */
function block(itemids, values, { valueType = UNSIGNED, isLate = false } = {}) {
  const rows = new HistoryRows(valueType, isLate);
  const expiryDay = RETENTION.expiryDay(HOUR, now());
  for (const itemid of itemids) values.forEach((value, index) => rows.add(itemid, HOUR + index, 0, expiryDay, value));
  return rows.take();
}

const range = (itemids, valueType = UNSIGNED) => ({ valueType, itemids, from: HOUR, till: HOUR + 3599 });
const idsFrom = (first, count) => Array.from({ length: count }, (_, index) => first + index);
const valuesOf = async ({ history }, itemids, valueType) =>
  (await history.between(range(itemids, valueType))).sort((a, b) => a.itemid - b.itemid).map(({ values }) => values);
const asUser = (storage) =>
  storage.forUser({
    userid: 1,
    signal: new AbortController().signal,
    isLarge: false,
    async admitAsLarge() {
      this.isLarge = true;
    },
  });

test('a ClickHouse that is too old is refused by its version', async () => {
  const old = createServer((request, response) => {
    // An old server refuses a setting that it does not know.
    if (request.url.includes('async_insert')) response.writeHead(404).end('Code: 115. Unknown setting async_insert');
    else response.end('{"version":"25.3.6.56"}\n');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => old.close());
  await once(old, 'listening');
  const error = await migrate(connect(`http://127.0.0.1:${old.address().port}`, 'tocsin')).catch((cause) => cause);
  expect(error).toBeInstanceOf(StartupError);
  expect(error.message).toContain('ClickHouse has the version 25.3.6.56, and Tocsin needs 25.6 or newer.');
});

describe.skipIf(![ZOOKEEPER, 'java', 'nginx'].every(findProgram))('three nodes', () => {
  let a;
  let b;
  let c;

  beforeAll(async () => {
    const clusters = {
      one: [['a']],
      replicas: [['a', 'b']],
      reversed: [['b', 'a']],
      shards: [['a'], ['c']],
      both: [['a', 'b'], ['c']],
      // As the first release allowed it.
      released: [{ names: ['a', 'b'], settings: '' }],
      doubling: [{ names: ['a', 'b'], settings: '' }, ['c']],
      weighted: [{ names: ['a'], settings: '<weight>2</weight>' }, ['c']],
      circular: [
        ['a', 'c'],
        ['c', 'a'],
      ],
      mixed: [['a', 'c']],
      split: [['a'], ['b']],
    };
    ({ a, b, c } = await startClickHouseNodes({ a: 1, b: 1, c: 2 }, clusters, await startZooKeeper()));
  });

  test.each([
    ['absent', /has no cluster "absent". Its remote_servers has: both, circular/],
    ['doubling', /shard 1 would send each insert to every replica/],
    ['weighted', /shard 1 has a <weight>/],
    ['circular', /lists 127.0.0.1:\d+ twice/],
    ['mixed', /replicas of one shard, but differ in the macro "shard"/],
    ['split', /in different shards, but have the same macro "shard"/],
  ])('the cluster "%s" is refused', async (cluster, message) => {
    const error = await migrate(connect(a.url, 'refused', cluster)).catch((cause) => cause);
    expect(error).toBeInstanceOf(StartupError);
    expect(error.message).toMatch(message);
  });

  test.each([
    ['one server', undefined],
    ['two shards', 'shards'],
  ])('%s behind a stock nginx: thousands of ids and megabytes of rows, each row once', async (_, cluster) => {
    const url = await startReverseProxy(cluster ? await startBalancer([a, c]) : a.url);
    const storage = await open(url, `large_${cluster}`, cluster);
    const { history, trends, alerts, database } = storage;
    // Ids are this long where they were migrated from Zabbix's nodes.
    const itemids = idsFrom(100_100_000_000_000, 17_000);
    const each = (value) => itemids.map(() => value);
    for (const _attempt of [1, 2]) await history.write([block(itemids, [1, 2, 3])]);
    await history.write([block(itemids, [9, 9, 9, 6], { isLate: true })]);
    expect(await valuesOf(storage, itemids)).toEqual(each([1, 2, 3, 6]));
    const latest = await history.latest(range(itemids.slice(0, 600)), 1, HOUR + 60);
    expect(latest.map(({ values }) => values)).toEqual(each([6]).slice(0, 600));
    expect((await history.aggregate(range(itemids), 'sum', now())).map(({ value }) => value)).toEqual(each(12));

    for (const _attempt of [1, 2]) await trends.rollUp(range(itemids), RETENTION, now());
    const query = { of: 'trends', ranges: [range(itemids)] };
    const { rows } = await asUser(storage).reader.rows(query, [{ field: 'itemid' }], 20_000, now());
    expect([...rows]).toEqual(itemids.map((itemid) => [itemid, HOUR, 4, '1', '3', '6']));
    expect([...(await trends.hours(range(itemids.slice(0, 2)))).values()]).toEqual(
      each([{ clock: HOUR, num: 4, min: 1, avg: 3, max: 6 }]).slice(0, 2),
    );

    const texts = idsFrom(0, 40).map((index) => `${index}'\\\n😀`.padEnd(60_000, 'x'));
    await history.write([block([1], texts, { valueType: TEXT })]);
    const documents = texts.map((message, index) => {
      return { alertid: index + 1, problemid: 1, source: 0, clock: now() - 3 * YEAR, hostids: [1, 2], message };
    });
    await alerts.write(
      documents.map((document) => ({ document, version: 1 })),
      now(),
    );
    expect((await storage.unacknowledgedOf(itemids)).size).toBe(0);

    // A backup of one layout restores into the other.
    const otherCluster = cluster ? undefined : 'shards';
    const otherUrl = await startReverseProxy(cluster ? a.url : await startBalancer([a, c]));
    const restored = await open(otherUrl, `restored_${cluster}`, otherCluster);
    const dump = new Dump(database);
    for (const pages of [dump.values(), dump.eventsAndAlerts(1)])
      for await (const page of pages) await new Dump(restored.database).load(page);
    expect(await valuesOf(restored, itemids)).toEqual(each([1, 2, 3, 6]));
    expect(await valuesOf(restored, [1], TEXT)).toEqual([texts]);
    expect(await asUser(restored).reader.count(query, now())).toBe(itemids.length);
    expect(await restored.alerts.all({})).toEqual(documents);

    expect(await storage.clearHistory(itemids.slice(1))).toBe(true);
    expect(await valuesOf(storage, itemids)).toEqual([[1, 2, 3, 6]]);
    expect(await asUser(storage).reader.count(query, now())).toBe(1);
    await storage.expireAlerts(now());
    await expect.poll(() => alerts.all({})).toEqual([]);

    const tooLarge = block([2], ['x'.repeat(2_000_000)], { valueType: TEXT });
    await expect(history.write([tooLarge])).rejects.toThrow('in nginx is client_max_body_size');
  });

  test('each item lies on one shard, and the number of shards stays as it began', async () => {
    const url = await startBalancer([a, c]);
    const itemids = idsFrom(1, 100);
    const itemsOn = async (node, name) =>
      (await node.select(`SELECT DISTINCT itemid FROM ${name}.history_unsigned`)).map(({ itemid }) => itemid);

    await (await open(url, 'spread', 'shards')).history.write([block(itemids, [1, 2])]);
    const [first, second] = [await itemsOn(a, 'spread'), await itemsOn(c, 'spread')];
    expect([...first, ...second].sort((x, y) => x - y)).toEqual(itemids);
    expect(Math.min(first.length, second.length)).toBeGreaterThan(30);
    await expect(open(url, 'spread', 'one')).rejects.toThrow('History is spread over 2 shards, and it has 1.');

    const balancerOfOne = await startBalancer([a]);
    await open(balancerOfOne, 'grown', 'one');
    // An operator appends the shard to the cluster that the tables name. Here that takes another name.
    const [{ definition }] = await a.select(`
      SELECT create_table_query AS definition FROM system.tables WHERE database = 'grown' AND name = 'history_unsigned_all'`);
    await a.select(definition.replace('CREATE', 'CREATE OR REPLACE').replace("'one'", "'shards'"));
    const grown = await open(url, 'grown', 'shards');
    await grown.history.write([block(itemids, [1])]);
    expect([await itemsOn(c, 'grown'), (await valuesOf(grown, itemids)).length]).toEqual([[], 100]);
    expect((await readClickHouseStatus(grown.database)).cluster.unusedShards).toBe(1);
  });

  test("a user's read that passes its limits on a shard starts again in the slow lane", async () => {
    const storage = await open(await startBalancer([a, c]), 'spread', 'shards');
    await storage.database.execute(sql`
      INSERT INTO ${storage.database.table('history_unsigned')}
      SELECT 1000, ${HOUR}, number, today() + 9, number FROM numbers(600000)`);
    const query = { of: 'history', ranges: [range([1000])] };
    const { rows } = await asUser(storage).reader.rows(query, [{ field: 'ns', descending: true }], 2, now());
    expect(Array.from(rows, (row) => row.at(-1))).toEqual([599_999, 599_998]);
    expect(await asUser(storage).reader.count(query, now())).toBe(600_000);
  });

  // These replicas pass nothing on to each other, which is the longest lag that there can be.
  test('behind a balancer over replicas, every read sees the write before it', async () => {
    const storage = await open(await startBalancer([a, b]), 'balanced', 'replicas');
    for (const itemid of idsFrom(1, 4)) {
      await storage.history.write([block([itemid], [itemid])]);
      for (const reader of [storage, asUser(storage)]) expect(await valuesOf(reader, [itemid])).toEqual([[itemid]]);
    }
  });

  test.each([
    [285, 'TOO_FEW_LIVE_REPLICAS'],
    [319, 'UNKNOWN_STATUS_OF_INSERT'],
  ])('one of two replicas takes the rows alone after the error %i, %s', async (code, type) => {
    const quorums = [];
    const refuse = ({ insert_quorum }) => {
      quorums.push(insert_quorum);
      return insert_quorum === '0' ? '' : `Code: ${code}. DB::Exception: No quorum. (${type}) (version 26.7.2.1)`;
    };
    const storage = await open(await startBalancer([a, b], { refuse }), 'balanced', 'replicas');
    await storage.history.write([block([code], [1])]);
    await storage.trends.rollUp(range([code]), RETENTION, now());
    expect([quorums.slice(0, 2), await valuesOf(storage, [code])]).toEqual([['2', '0'], [[1]]]);
  });

  test('a cluster that cannot have Distributed tables works as in the first release, and gets them once it can', async () => {
    const url = await startBalancer([a, b]);
    const pinned = await open(await startBalancer([a, b], { isPinned: true }), 'upgraded', 'released');
    await pinned.history.write([block([1], [7])]);
    expect((await readClickHouseStatus(pinned.database)).cluster).toMatchObject({
      isDistributed: false,
      fault: expect.stringContaining('internal_replication'),
    });
    const mended = await open(url, 'upgraded', 'replicas');
    expect([await valuesOf(mended, [1]), await valuesOf(mended, [1])]).toEqual([[[7]], [[7]]]);
  });

  test('a lost replica stops no write, and its empty replacement rejoins the same tables in ZooKeeper', async () => {
    // Only the table of migrations has to take a row.
    const isReplicated = (statement) => !statement.includes('.migrations ');
    const pairUrl = await startBalancer([a, b], { isReplicated });
    const url = await startBalancer([a, b, c], { isReplicated });
    await open(pairUrl, 'of_release', 'released');
    const { database } = await open(url, 'replicated', 'both');
    const registrations = (node) =>
      node.select(`
        SELECT database, table, zookeeper_path AS path, total_replicas AS replicas FROM system.replicas ORDER BY ALL`);
    const before = await registrations(a);
    expect(before.map(({ replicas }) => replicas)).toEqual(Array(18).fill(2));

    const failover = await open(await startBalancer([a, b]), 'failover', 'reversed');

    await b.stop('SIGKILL');
    await failover.history.write([block([1], [5])]);
    expect(await valuesOf(failover, [1])).toEqual([[5]]);
    expect(await migrate(database)).toEqual([]);
    expect((await readClickHouseStatus(database)).cluster).toMatchObject({
      silentNodes: [b.address],
      silentShards: [],
    });
    await expect(open(url, 'too_early', 'both')).rejects.toThrow(`answer, and ${b.address} does not`);

    await b.replaceWithEmpty();
    expect(await migrate(database)).toEqual([b.address]);
    expect(await migrate(connect(pairUrl, 'of_release', 'replicas'))).toEqual([b.address]);
    expect([await registrations(a), await registrations(b)]).toEqual([before, before]);
    expect(await migrate(database)).toEqual([]);

    // This is what the first release does to an empty replica.
    await b.select('DROP TABLE replicated.events SYNC');
    await database.execute(sql`
      CREATE TABLE IF NOT EXISTS replicated.events ON CLUSTER both (id UInt64) ENGINE = ReplicatedReplacingMergeTree ORDER BY id`);
    await expect(migrate(database)).rejects.toThrow('each have a table events of their own');
  });

  test('a server reports a shard that is down, and stores each value once when it is back', async () => {
    const nats = await startNats();
    const clickhouse = ['--clickhouse', a.url, '--clickhouse-cluster', 'shards'];
    await open(await startBalancer([a, c]), 'tocsin', 'shards');
    const server = await Tocsin.started('server', [...nats.flags, ...clickhouse, '--partitions', '1']);
    const keys = idsFrom(1, 12).map((index) => `n${index}`);
    const { hostid, ...items } = await server.host('sharded', Object.fromEntries(keys.map((key) => [key, {}])));
    await server.create('trigger', { description: 'High', expression: 'last(/sharded/n1)>5' });
    const send = (value) => server.send(...keys.map((key) => ({ host: 'sharded', key, value })));
    const stored = async () => (await server.history(Object.values(items))).sort().join('');
    await send(6);
    await send(1);
    await expect.poll(() => server.events(hostid)).toHaveLength(2);

    await c.stop('SIGKILL');
    await send(7);
    await expect.poll(() => server.problems(hostid)).toEqual(['High']);
    await expect.poll(() => server.metrics()).toHaveProperty(['tocsin_failing{activity="writing history"}'], 1);
    const report = async () => JSON.stringify(await server.api('cluster.check'));
    await expect.poll(report).toContain('is failing at writing history');
    expect(await report()).toContain("No node of ClickHouse's shard 2 answers.");

    await c.restart();
    await expect.poll(stored).toBe(['1', '6', '7'].map((value) => value.repeat(12)).join(''));
    await expect.poll(() => server.events(hostid)).toEqual(['PROBLEM High', 'OK High', 'PROBLEM High']);
  });
});
