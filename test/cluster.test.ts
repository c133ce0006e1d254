import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { exchange, frame } from './conformance/lib/target.mjs';
import { hostFilter, messageOperation, webhook } from './support/action-fixtures.ts';
import { Cluster } from './support/cluster.ts';
import { startWebService } from './support/mock-services.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, findProgram, Program, run, temporaryFolder, until } from './support/programs.ts';
import { now } from './support/tocsin.ts';

const PROMETHEUS = findProgram('prometheus');
const PROMTOOL = findProgram('promtool');
let cluster, first, second;

beforeAll(async () => {
  cluster = await Cluster.start({ natsNodes: 3, workers: 0, proxies: 1, serverFlags: ['--allow-commands'] });
  [first, second] = cluster.servers;
});
afterAll(cleanUp);

const metricOf = (services, name) =>
  Promise.all(services.map(async (service) => (await service.metrics())[`tocsin_${name}`]));

/** The leader, and then the other server. */
const leaderAndFollower = () =>
  until('one leader', async () => {
    const flags = (await metricOf([first, second], 'leader')).join();
    return { '1,0': [first, second], '0,1': [second, first] }[flags];
  });

test('a command reaches an active agent through another server, once', async () => {
  const key = 'zabbix[host,active_agent,available]';
  const { hostid } = await first.host('roaming', { [key]: { type: 5, delay: '1s' } });
  const ask = (server, request, fields) =>
    exchange(server.trapper, frame({ request, host: 'roaming', version: '7.0.9', ...fields }));
  await ask(second, 'active checks');
  for (const server of [first, second]) await ask(server, 'active check heartbeat').catch(() => {});
  await expect.poll(() => first.latest(hostid)).toEqual({ [key]: '1' });
  const scriptid = await first.create('script', { name: 'Up', command: 'uptime', type: 0, scope: 2, execute_on: 0 });
  const result = first.api('script.execute', { hostid, scriptid });
  const [{ id, command }] = await until('the command', async () => (await ask(second, 'active checks')).commands);
  expect(command).toBe('uptime');
  expect((await ask(first, 'active checks')).commands ?? []).toEqual([]);
  await ask(second, 'agent data', { commands: [{ id, value: 'long' }] });
  expect(await result).toMatchObject({ value: 'long' });
  await first.api('host.delete', [hostid]);
});

test('partitions spread by thread count, and move when a worker joins, drains and dies', async () => {
  await expect.poll(() => metricOf([first, second], 'partitions_owned')).toEqual([4, 4]);
  const worker = await cluster.addWorker(['--threads', '2']);
  for (const [signal, code] of [
    ['SIGTERM', 0],
    ['SIGKILL', 'SIGKILL'],
  ]) {
    await expect.poll(() => metricOf([first, second, worker], 'partitions_owned')).toEqual([2, 2, 4]);
    expect(await worker.stop(signal)).toBe(code);
    await expect.poll(() => metricOf([first, second], 'partitions_owned')).toEqual([4, 4]);
    await worker.ready();
  }
});

test.skipIf(!PROMETHEUS || !PROMTOOL)('Prometheus scrapes every service, and promtool passes the metrics', async () => {
  const services = [first, second, ...cluster.workers, ...cluster.proxies];
  for (const { http } of services) {
    const input = await (await fetch(`http://${http}/metrics`)).text();
    expect(await run(PROMTOOL, ['check', 'metrics'], { input })).toEqual({ code: 0, stdout: '', stderr: '' });
  }

  const folder = temporaryFolder();
  const address = `127.0.0.1:${await freePort()}`;
  const job = {
    job_name: 'tocsin',
    scrape_interval: '1s',
    static_configs: [{ targets: services.map(({ http }) => http) }],
  };
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify({ scrape_configs: [job] }));
  const flags = [
    `--config.file=${folder}/config.yaml`,
    `--storage.tsdb.path=${folder}`,
    `--web.listen-address=${address}`,
  ];
  const prometheus = new Program(PROMETHEUS, flags).start();
  const queryPrometheus = async (query) => {
    const { data } = await (await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)).json();
    return Number(data.result[0]?.value[1]);
  };
  await expect.poll(() => queryPrometheus('sum(up)')).toBe(4);
  expect(await queryPrometheus('count(tocsin_process_busy_ratio)')).toBe(4 * 14);
  expect(await queryPrometheus('count(tocsin_queue_items)')).toBe(3 * 6);
  expect(await queryPrometheus('count(tocsin_proxy_last_contact_seconds{proxy="site-1"})')).toBe(2);
  await prometheus.stop();
});

test('a host created on one server is usable on the other at once, and sessions are shared', async () => {
  const { n } = await first.host('both', { n: {} });
  expect(await second.send({ host: 'both', key: 'n', value: 1 })).toEqual({ processed: 1, failed: 0 });
  const auth = await first.api('user.login', { username: 'Admin', password: 'correct horse' });
  const body = JSON.stringify({
    jsonrpc: '2.0',
    id: 1,
    auth,
    method: 'item.get',
    params: { itemids: n, output: ['key_'] },
  });
  const reply = await fetch(second.url, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body });
  expect((await reply.json()).result).toEqual([{ itemid: n, key_: 'n' }]);
});

test('what is written through one server is read through the other, even if that one is behind', async () => {
  const { hostid } = await first.host('fresh', { n: {} });
  await first.create('trigger', { description: 'High', expression: 'last(/fresh/n)>5' });
  await first.send({ host: 'fresh', key: 'n', value: 9 });
  const { eventid } = await until('the problem', async () => (await second.api('problem.get', { hostids: hostid }))[0]);
  const [leader, follower] = await leaderAndFollower();

  for (const [writer, reader, name] of [
    [follower, leader, 'ann'],
    [leader, follower, 'bob'],
  ]) {
    // The reader wakes with the requests in its sockets, and with several entries of each journal to catch up on.
    reader.signal('SIGSTOP');
    let reads;
    try {
      for (const step of [1, 2, 3, 4, 5]) {
        await writer.api('event.acknowledge', { eventids: eventid, action: 4, message: `${name} ${step}` });
        await writer.api('host.update', { hostid, description: `${name} ${step}` });
      }
      await writer.api('user.create', { username: name, passwd: 'a long enough secret', roleid: 3 });
      reads = Promise.all([
        reader.api('problem.get', { eventids: eventid, selectAcknowledges: ['message'] }),
        reader.api('host.get', { hostids: hostid, output: ['description'] }),
        reader.api('user.login', { username: name, password: 'a long enough secret' }),
      ]);
    } finally {
      reader.signal('SIGCONT');
    }
    const [[problem], [host], sessionid] = await reads;
    expect(problem.acknowledges.map(({ message }) => message)).toContain(`${name} 5`);
    expect(host.description).toBe(`${name} 5`);
    expect(await writer.api('user.checkAuthentication', { sessionid })).toMatchObject({ username: name });
  }
});

test('a leader that wakes repeats none of the messages that its successor has sent or is sending', async () => {
  let slowResponse;
  const pager = await startWebService(({ body }, response) => {
    if (JSON.parse(body).subject !== '4') return 'OK';
    slowResponse = response;
  });
  const { hostid } = await first.host('paged', { n: {} });
  const mediatypeid = await first.create('mediatype', webhook('Pager', pager.url, { timeout: '60s' }));
  await first.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'x' }] });
  await first.create('trigger', { description: '{ITEM.VALUE}', expression: 'last(/paged/n)>=0', type: 1 });
  const operations = [messageOperation(1, '{EVENT.NAME}')];
  await first.create('action', { name: 'Page', eventsource: 0, filter: hostFilter(hostid), operations });
  const [leader, successor] = await leaderAndFollower();
  const subjects = () => pager.requests.map(({ body }) => JSON.parse(body).subject);
  const page = async (value, unanswered = 0) => {
    await successor.send({ host: 'paged', key: 'n', value });
    await expect.poll(subjects).toContain(value);
    await expect.poll(() => metricOf([successor], 'alerts_waiting')).toEqual([unanswered]);
  };

  await page('0');
  leader.signal('SIGSTOP');
  try {
    for (const value of ['1', '2', '3']) await page(value);
    await page('4', 1);
  } finally {
    leader.signal('SIGCONT');
  }
  await expect.poll(() => metricOf([leader, successor], 'leader')).toEqual([1, 0]);
  await page('5', 1);
  slowResponse.end('OK');
  await page('6');
  expect(subjects()).toEqual(['0', '1', '2', '3', '4', '5', '6']);
});

test('of late values with one timestamp, the first stays', async () => {
  const { n } = await first.host('late', { n: {} });
  const row = (ago, value) => ({ host: 'late', key: 'n', value, clock: now() - (now() % 1000) - ago, ns: 0 });
  const rows = [row(0, 3), row(50, 1), row(50, 8), row(20, 2)];
  await first.send(...rows);
  await expect.poll(() => first.history(n)).toEqual(['1', '2', '3']);
  await first.send({ ...rows[1], value: 9 }, { ...rows[0], clock: rows[0].clock + 1, value: 4 });
  await expect.poll(() => first.history(n)).toEqual(['1', '2', '3', '4']);
});

test('with ClickHouse down, values wait and the triggers that need no history go on', async () => {
  const { hostid, n } = await first.host('patient', { n: {}, cold: {} });
  await first.create('trigger', { description: 'High', expression: 'last(/patient/n)>5' });
  const send = (value) => first.send({ host: 'patient', key: 'n', value });
  await send(6);
  await send(1);
  await expect.poll(() => first.events(hostid)).toHaveLength(2);

  await cluster.clickhouse.stop('SIGKILL');
  await first.create('trigger', { description: 'Cold', expression: 'avg(/patient/cold,1d)>5' });
  await first.send({ host: 'patient', key: 'cold', value: 9 });
  await send(7);
  await expect.poll(() => second.problems(hostid)).toEqual(['High']);
  const isFailing = async () => metricOf([first, second, ...cluster.workers], 'failing{activity="writing history"}');
  await expect.poll(isFailing).toContain(1);
  await cluster.clickhouse.start();
  await expect.poll(() => first.history(n)).toEqual(['6', '1', '7']);
  await expect.poll(() => second.events(hostid)).toEqual(['PROBLEM High', 'OK High', 'PROBLEM High', 'PROBLEM Cold']);
});

test('another server becomes the leader, and opens problems', async () => {
  const [leader, successor] = await leaderAndFollower();
  const { hostid } = await successor.host('orphan', { n: {} });
  await successor.create('trigger', { description: 'High', expression: 'last(/orphan/n)>5' });

  await leader.stop('SIGKILL');
  await successor.send({ host: 'orphan', key: 'n', value: 9 });
  await expect.poll(() => successor.problems(hostid)).toEqual(['High']);
  expect(await metricOf([successor], 'leader')).toEqual([1]);
});
