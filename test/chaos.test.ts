import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { Cluster } from './support/cluster.ts';
import { cleanUp, temporaryFolder } from './support/programs.ts';
import { now, startAgent } from './support/tocsin.ts';
import { findZabbix7Program } from './support/zabbix-7.ts';

// Each kind of fault happens at least once, and faults continue until the time is up.
const SECONDS = Number(process.env.CHAOS_SECONDS ?? 0);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const NATS_NODES = Number(process.env.CHAOS_NATS_NODES ?? 3);
const AGENT_PROGRAMS = ['zabbix_agentd', 'zabbix_agent2'].flatMap((name) => findZabbix7Program(name) ?? []);
const HOSTS_PER_PROXY = 4;
/** Seconds between the timestamps of consecutive values. They start days ago, so that whole hours are rolled up. */
const STEP = 7;
const START = now() - 5 * 86_400 - 200 * SECONDS;
const LINE_MS = 250;
/** A longer run may leave a longer backlog. */
const LONG_POLL = { timeout: (120 + SECONDS / 2) * 1000, interval: 1000 };

const isHigh = (n) => n % 40 >= 20;
const range = (count) => Array.from({ length: count }, (_, n) => n);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

afterAll(cleanUp);

function randomNumbers(seed) {
  return (below) => Math.floor(((seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32) * below);
}

/** A fault lasts up to 10 s and a lease 5 s, so some faults end before the other services notice, and some after. */
function faultsOf({ servers, workers, proxies, nats, clickhouse }, random) {
  const kinds = { server: servers, worker: workers, proxy: proxies, NATS: nats.servers, ClickHouse: [clickhouse] };
  const victim = (targets) => targets[random(targets.length)];
  const faults = Object.entries(kinds).flatMap(([kind, targets]) => [
    [`kill ${kind}`, targets, (target) => target.stop('SIGKILL'), (target) => target.start()],
    [`pause ${kind}`, targets, (target) => target.signal('SIGSTOP'), (target) => target.signal('SIGCONT')],
  ]);
  faults.push([
    'cut a link',
    proxies,
    ({ links }) => links.map((link) => link.cut()),
    ({ links }) => links.map((link) => link.restore()),
  ]);
  const shuffled = faults.map((fault) => [random(1000), fault]).sort(([a], [b]) => a - b);
  return shuffled.map(([, [name, targets, begin, end]]) => ({
    name,
    victim: victim(targets),
    begin,
    end,
    ms: 1000 + random(9000),
  }));
}

/** Moves the killing of a server to the middle of the faults, and has it come back with twice the partitions. */
function raisePartitionsMidway(faults, { servers }) {
  const index = faults.findIndex(({ name }) => name === 'kill server');
  const [kill] = faults.splice(index, 1);
  const end = (victim) => {
    for (const server of servers) server.args.push('--partitions', '8');
    return kill.end(victim);
  };
  faults.splice(Math.floor(faults.length / 2) - 1, 0, { ...kill, name: 'raise the partitions', end });
}

/** Two faults at a time, but never two on one process, nor on two nodes of NATS, which so keeps its majority. */
async function injectFaults(cluster) {
  const random = randomNumbers(SEED);
  const deadline = Date.now() + SECONDS * 1000;
  const running = new Map();
  const log = [];
  do {
    const faults = faultsOf(cluster, random);
    const isLateEnough = Date.now() >= deadline - SECONDS * 500;
    if (isLateEnough && !log.includes('raise the partitions')) raisePartitionsMidway(faults, cluster);
    for (const { name, victim, begin, end, ms } of faults) {
      const part = cluster.nats.servers.includes(victim) ? cluster.nats : victim;
      while (running.size >= 2 || running.has(part)) await Promise.race(running.values());
      log.push(name);
      const runFault = async () => {
        await begin(victim);
        await sleep(ms);
        await end(victim);
        await sleep(2000);
        running.delete(part);
      };
      running.set(part, runFault());
    }
  } while (Date.now() < deadline || !log.includes('raise the partitions'));
  await Promise.all(running.values());
  return log;
}

/** Sends 0, 1, 2 and so on, retrying each number until it is acknowledged. Returns how many were acknowledged. */
async function sendNumbers(target, hosts, signal) {
  for (let n = 0; ; n++) {
    if (signal.aborted) return n;
    const values = Object.entries({ n, rate: n * n, wave: Number(isHigh(n)) });
    const rows = hosts.flatMap(({ host }) =>
      values.map(([key, value]) => ({ host, key, value, clock: START + n * STEP, ns: 0 })),
    );
    while ((await target.send(...rows).catch(() => ({}))).processed !== rows.length) await sleep(200);
    await sleep(40);
  }
}

async function createHosts(server, proxy) {
  const hosts = [];
  for (const index of range(HOSTS_PER_PROXY)) {
    const host = `${proxy.name}-${index}`;
    const items = { n: {}, rate: { value_type: 0, preprocessing: [{ type: 10 }] }, wave: {}, one: {} };
    hosts.push({ host, ...(await server.host(host, items, { proxyid: proxy.proxyid })) });
    expect(await proxy.send({ host, key: 'one', value: 1, clock: START - 1 })).toEqual({ processed: 1, failed: 0 });
  }
  for (const [index, entry] of hosts.entries()) {
    const host = entry.host;
    const next = hosts[(index + 1) % hosts.length].host;
    await expect.poll(() => server.history(entry.one)).toEqual(['1']);
    entry.triggers = await server.api('trigger.create', [
      { description: 'Three high', expression: `sum(/${host}/wave,#3)=3` },
      {
        description: 'High, seen from another partition',
        expression: `last(/${next}/one)=1 and last(/${host}/wave)=1`,
      },
    ]);
  }
  return hosts;
}

/** A real active agent behind the balancer, with a log of which every line opens a problem. */
async function startLoggingAgent(balanced, program, index) {
  const host = `agent-${index}`;
  const file = join(temporaryFolder(), 'log');
  const key = `log[${file}]`;
  writeFileSync(file, '');
  const { hostid, [key]: itemid } = await balanced.host(host, { [key]: { type: 7, delay: '1s', value_type: 2 } });
  await balanced.create('trigger', { description: '{ITEM.VALUE}', expression: `last(/${host}/${key})<>""`, type: 1 });
  const settings = [`Hostname=${host}`, `ServerActive=${balanced.trapper}`, 'BufferSend=1', 'HeartbeatFrequency=2'];
  const agent = await startAgent(program, settings);
  const lines = [];
  const writeLine = () => {
    lines.push(`line ${lines.length}`);
    appendFileSync(file, `${lines.at(-1)}\n`);
  };
  const untilStored = () => expect.poll(() => balanced.history(itemid, 2), LONG_POLL).toEqual(lines);
  writeLine();
  await untilStored();
  return { agent, hostid, lines, writeLine, untilStored };
}

async function expectEachLineOnce(balanced, { agent, hostid, lines, writeLine, untilStored }) {
  await untilStored();
  // A new agent asks a server how far its log has been read.
  for (const _ of range(2)) {
    await agent.stop();
    writeLine();
    agent.start();
    await untilStored();
  }
  await expect.poll(() => balanced.problems(hostid), LONG_POLL).toEqual(lines.toSorted());
  await expect.poll(() => balanced.api('host.get', { hostids: hostid })).toMatchObject([{ active_available: '1' }]);
}

async function expectEachNumberOnce(balanced, itemid, count) {
  await expect.poll(() => balanced.history(itemid), LONG_POLL).toEqual(range(count).map(String));
  const trends = async () =>
    (await balanced.api('trend.get', { itemids: itemid })).map((row) =>
      [row.clock, row.num, row.value_min, row.value_avg, row.value_max].join(),
    );
  await expect.poll(trends, LONG_POLL).toEqual(expectedTrends(count));
}

/** Returns the number of events. */
async function expectAllInOrder(balanced, hosts, count) {
  let events = 0;
  expect(count).toBeGreaterThan(100);
  for (const { n, rate, triggers } of hosts) {
    await expectEachNumberOnce(balanced, n, count);
    await expect
      .poll(async () => (await balanced.history(rate, 0)).map(Number), LONG_POLL)
      .toEqual(range(count - 1).map((step) => (2 * step + 1) / STEP));
    for (const [position, isProblem] of [(step) => isHigh(step) && isHigh(step - 2), isHigh].entries()) {
      const query = { objectids: triggers.triggerids[position], output: ['clock', 'value'], sortfield: 'eventid' };
      const expected = expectedEvents(count, isProblem);
      await expect.poll(() => balanced.api('event.get', query), LONG_POLL).toMatchObject(expected);
      events += expected.length;
    }
  }
  return events;
}

function expectedEvents(count, isProblem) {
  const changes = range(count).filter((n) => isProblem(n) !== (n > 0 && isProblem(n - 1)));
  return changes.map((n) => ({ clock: String(START + n * STEP), value: isProblem(n) ? '1' : '0' }));
}

function expectedTrends(count) {
  const hours = new Map();
  for (const n of range(count)) {
    const hour = Math.floor((START + n * STEP) / 3600) * 3600;
    hours.set(hour, [hours.get(hour)?.[0] ?? n, n]);
  }
  return Array.from(hours, ([clock, [min, max]]) =>
    [clock, max - min + 1, min, Math.floor((min + max) / 2), max].join(),
  );
}

test(
  'no value or event is lost, duplicated or reordered, whatever is killed, paused or cut off',
  async () => {
    const cluster = await Cluster.start({ natsNodes: NATS_NODES, partitions: 4 });
    const { servers, workers, proxies } = cluster;
    const balanced = await cluster.behindBalancer();
    // A server that dies holds values back while the other goes on, so this host's steps and triggers would see no order.
    const direct = { host: 'direct', ...(await balanced.host('direct', { n: {}, rate: {}, wave: {} })) };
    const [sites, agents] = await Promise.all([
      Promise.all(proxies.map((proxy) => createHosts(balanced, proxy))),
      Promise.all(AGENT_PROGRAMS.map((program, index) => startLoggingAgent(balanced, program, index))),
    ]);

    const sending = new AbortController();
    const counting = Promise.all([
      sendNumbers(balanced, [direct], sending.signal),
      ...proxies.map((proxy, index) => sendNumbers(proxy, sites[index], sending.signal)),
    ]);
    const logging = setInterval(() => agents.forEach(({ writeLine }) => writeLine()), LINE_MS);
    const faults = await injectFaults(cluster).finally(() => {
      clearInterval(logging);
      sending.abort();
    });
    const [directCount, ...counts] = await counting;
    await Promise.all([...servers, ...workers, ...proxies].map((service) => service.ready()));

    const [events] = await Promise.all([
      Promise.all(sites.map((hosts, index) => expectAllInOrder(balanced, hosts, counts[index]))),
      expectEachNumberOnce(balanced, direct.n, directCount),
      ...agents.map((agent) => expectEachLineOnce(balanced, agent)),
    ]);
    const partitionsOf = async (engine) => (await engine.metrics()).tocsin_partitions_owned;
    await expect.poll(() => Promise.all([...servers, ...workers].map(partitionsOf))).toEqual([2, 2, 2, 2]);

    const values = 3 * (HOSTS_PER_PROXY * sum(counts) + directCount);
    const lines = sum(agents.map((agent) => agent.lines.length));
    console.info(
      `seed ${SEED}: ${faults.length} faults, ${values} values, ${lines} log lines and ${sum(events) + lines} events, all as expected`,
    );
  },
  (2 * SECONDS + 480) * 1000,
);
