import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { hostFilter, messageOperation, webhook } from './support/action-fixtures.ts';
import { startClickHouse } from './support/clickhouse.ts';
import { startWebService } from './support/mock-services.ts';
import { replicaCounts, startNats } from './support/nats.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, onCleanUp, run, temporaryFolder, TOCSIN, until, untilCount } from './support/programs.ts';
import { now, Tocsin } from './support/tocsin.ts';

let source, backup, items, contents;
const row = (key, value, extraFields) => ({ host: 'kept', key, value, ...extraFields });

async function contentsOf(server) {
  const { hostid: hostids } = items;
  return Promise.all([
    server.api('configuration.dump'),
    ...['problem', 'event'].map((object) => server.api(`${object}.get`, { hostids, selectAcknowledges: 'extend' })),
    ...[0, 2, 3].map((history) => server.api('history.get', { hostids, history })),
    server.api('trend.get', { hostids }),
    server.api('trigger.get', { hostids }),
  ]);
}

beforeAll(async () => {
  source = await Tocsin.started('standalone', ['--partitions', '2']);
  backup = `${temporaryFolder()}/one.tocsin`;
  const macros = [{ macro: '{$KEY}', value: 'hunter2', type: 1 }];
  items = await source.host('kept', { n: {}, f: { value_type: 0 }, 'log[{$KEY}]': { value_type: 2 } }, { macros });
  await source.create('trigger', { description: 'High', expression: 'last(/kept/n)>5' });
  await source.send(
    ...['9', '1', '18446744073709551615'].map((value, step) => row('n', value, { clock: now() - 9000 + 4000 * step })),
    row('f', '0.1'),
    row('log[{$KEY}]', 'Тест é 🔔\n', { source: 'app' }),
  );
  await untilCount(3, () => source.events(items.hostid));
  await untilCount(4, () => source.api('trend.get', { hostids: items.hostid }));
  const [{ eventid }] = await source.api('problem.get', { hostids: items.hostid });
  await source.api('event.acknowledge', { eventids: eventid, action: 6, message: 'Mine' });
  contents = await contentsOf(source);
  expect(await source.tool(['backup', '--data', source.data, backup])).toMatchObject({ code: 0 });
});
afterAll(cleanUp);

/** Restores the standalone's backup, and checks that the installation is equal and keeps working. */
async function restoreAndCheck(restored, backends = []) {
  const restore = () => source.tool(['restore', '--data', restored.data, ...backends, backup]);
  expect(await restore()).toMatchObject({ code: 0 });
  expect(await restore()).toMatchObject({ code: 1 });
  expect(await contentsOf(await restored.ready())).toEqual(contents);

  expect(await restored.send(row('log[hunter2]', 'x'), row('n', '8'), row('n', '0'))).toEqual({
    processed: 3,
    failed: 0,
  });
  await expect
    .poll(() => restored.events(items.hostid))
    .toEqual(['PROBLEM High', 'OK High', 'PROBLEM High', 'OK High']);
}

/** Runs `tocsin` with a backup on its standard output or input, as through `kubectl exec`. */
const redirected = (args, operator, file) =>
  run('sh', ['-c', `"$@" - ${operator} "$0"`, file, process.execPath, TOCSIN, ...args]);

test('a backup restores to an equal standalone, which refuses to begin anew if it loses its NATS', async () => {
  const restored = await Tocsin.create('standalone');
  await restoreAndCheck(restored);

  await restored.stop();
  rmSync(`${restored.data}/nats`, { recursive: true });
  expect(await restored.start().exited).toBe(1);
  expect(restored.stderr).toContain('NATS has no installation, but ClickHouse has the history');
});

test('a backup restores to an equal server, whose own backup, taken under load, restores to an empty cluster', async () => {
  const [lone, nats, clickhouse] = await Promise.all([startNats(), startNats({ nodes: 3 }), startClickHouse()]);
  const oldBackends = [...lone.flags, '--clickhouse', clickhouse.url];
  const old = await Tocsin.create('server', [...oldBackends, '--partitions', '4', '--replicas', '3']);
  await restoreAndCheck(old, oldBackends);
  expect(old.stderr).toContain('NATS is one node and no cluster, so it cannot keep 3 replicas');

  const pager = await startWebService();
  const medias = [{ mediatypeid: await old.create('mediatype', webhook('Pager', pager.url)), sendto: 'x' }];
  const userid = await old.create('user', { username: 'paged', roleid: 3, usrgrps: [{ usrgrpid: 1 }], medias });
  const operations = [messageOperation(userid, 'Still high', { esc_step_to: 0 })];
  await old.create('action', {
    name: 'Page',
    eventsource: 0,
    esc_period: '1s',
    filter: hostFilter(items.hostid),
    operations,
  });
  await old.send(row('n', '9'));
  await until('a message', () => pager.requests.length > 0);
  const problems = await old.api('problem.get', { hostids: items.hostid });

  // Four hosts in a row have a partition each.
  const hosts = [];
  for (const host of ['a', 'b', 'c', 'd']) hosts.push({ host, ...(await old.host(host, { k: {} })) });
  const sent = [];
  const start = now() - 3600;
  function sendNext(server) {
    const value = sent.length;
    sent.push(String(value));
    return server.send(...hosts.map(({ host }) => ({ host, key: 'k', value, clock: start + value })));
  }
  const histories = (server) => Promise.all(hosts.map(({ k }) => server.history(k)));
  while (sent.length < 5) await sendNext(old);
  await expect.poll(() => histories(old)).toEqual(hosts.map(() => sent));
  const file = `${temporaryFolder()}/cluster.tocsin`;
  const backingUp = redirected(['backup', '--data', old.data], '>', file);
  while (!(await Promise.race([backingUp, sleep(50)]))) await sendNext(old);
  expect(await backingUp).toMatchObject({ code: 0 });
  await old.stop();

  const connection = await connect({ servers: nats.url.split(',') });
  onCleanUp(() => connection.close());
  const manager = await jetstreamManager(connection, { checkAPI: false });
  await until('JetStream', () => manager.getAccountInfo().catch(() => false));
  const restoreInto = (url) =>
    redirected(['restore', ...nats.flags, '--clickhouse', url, '--replicas', '3'], '<', file);
  expect(await restoreInto(clickhouse.url)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('empty database'),
  });
  expect(await restoreInto(`${clickhouse.url}/second`)).toMatchObject({ code: 0 });
  const backends = [...nats.flags, '--clickhouse', `${clickhouse.url}/second`, '--threads', '1'];
  const servers = await Promise.all(
    [[], ['--replicas', '5']].map((flags) => Tocsin.started('server', [...backends, ...flags])),
  );
  const [server, greedy] = servers;
  await expect.poll(() => greedy.stderr).toContain('NATS cannot keep 5 replicas');
  await expect.poll(() => replicaCounts(manager)).toEqual([3]);
  const owned = () => Promise.all(servers.map(async (each) => (await each.metrics()).tocsin_partitions_owned));
  await expect.poll(owned).toEqual([2, 2]);

  const restored = await histories(server);
  expect(restored).toEqual(restored.map(({ length }) => sent.slice(0, Math.max(5, length))));
  await sendNext(greedy);
  await expect.poll(() => histories(server)).toEqual(restored.map((values) => [...values, sent.at(-1)]));

  // The escalation goes on from the step that it had reached.
  expect(await server.api('problem.get', { hostids: items.hostid })).toEqual(problems);
  const pagesBefore = pager.requests.length;
  await until('a further message', () => pager.requests.length > pagesBefore);
  await greedy.send(row('n', '0'));
  await untilCount(0, () => server.problems(items.hostid));
  const alerts = await server.api('alert.get', { eventids: problems[0].eventid, sortfield: 'alertid' });
  expect(alerts.length).toBeGreaterThan(1);
  expect(alerts.map(({ esc_step }) => Number(esc_step))).toEqual(alerts.map((_, index) => index + 1));
}, 300_000);

test('a truncated backup is refused before anything is written', async () => {
  writeFileSync(`${backup}.cut`, readFileSync(backup).subarray(0, -20));
  const { code, stderr } = await source.tool(['restore', '--data', temporaryFolder(), `${backup}.cut`]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^tocsin: .*one\.tocsin\.cut.*\n$/)]);
});

test('an enrolled proxy connects to a restored standalone with its token, and delivers what it has buffered', async () => {
  const flags = ['--sites', `127.0.0.1:${await freePort()}`, '--partitions', '1'];
  const lost = await Tocsin.started('standalone', flags);
  const proxy = await lost.startProxy('berlin');
  const { k } = await lost.host('far', { k: {} }, { proxyid: proxy.proxyid });
  const send = (value) => proxy.send({ host: 'far', key: 'k', value });
  await send('1');
  await expect.poll(() => lost.history(k)).toEqual(['1']);
  const file = `${temporaryFolder()}/sites.tocsin`;
  expect(await lost.tool(['backup', '--data', lost.data, file])).toMatchObject({ code: 0 });
  // The proxy's configuration is now ahead of the backup's.
  await lost.host('newer', { k: {} }, { proxyid: proxy.proxyid });
  expect(await proxy.send({ host: 'newer', key: 'k', value: '1' })).toMatchObject({ processed: 1 });
  await lost.stop();
  await send('2');

  const restored = await Tocsin.create('standalone', flags);
  const { code, stdout } = await lost.tool(['restore', '--data', restored.data, file]);
  expect([code, stdout]).toEqual([0, expect.not.stringContaining('enrol')]);
  expect(statSync(`${restored.data}/nats/authority.pem`).mode & 0o077).toBe(0);
  await restored.ready();
  await send('3');
  await expect.poll(() => restored.history(k), { timeout: 60_000 }).toEqual(['1', '2', '3']);
  await expect.poll(() => proxy.send({ host: 'newer', key: 'k', value: '1' })).toMatchObject({ failed: 1 });
});
