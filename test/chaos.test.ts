import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { Cluster } from './support/cluster.ts';
import { cleanUp } from './support/programs.ts';
import { now } from './support/tocsin.ts';

// Each kind of fault happens at least once, and faults continue until the time is up.
const SECONDS = Number(process.env.CHAOS_SECONDS ?? 0);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const NATS_NODES = Number(process.env.CHAOS_NATS_NODES ?? 1);
const HOSTS_PER_PROXY = 4;
/** Seconds between the timestamps of consecutive values. They start days ago, so that whole hours are rolled up. */
const STEP = 7;
const START = now() - 5 * 86_400;

const isHigh = (n) => n % 40 >= 20;
const range = (count) => Array.from({ length: count }, (_, n) => n);

afterAll(cleanUp);

function randomNumbers(seed) {
  return (below) => Math.floor(((seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32) * below);
}

/** A fault lasts up to 10 s and a lease 7 s, so some faults end before the other services notice, and some after. */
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

/** Two faults at a time, but never two on one process. */
async function injectFaults(cluster) {
  const random = randomNumbers(SEED);
  const deadline = Date.now() + SECONDS * 1000;
  const running = new Map();
  const log = [];
  do {
    for (const { name, victim, begin, end, ms } of faultsOf(cluster, random)) {
      while (running.size >= 2 || running.has(victim)) await Promise.race(running.values());
      log.push(name);
      const runFault = async () => {
        await begin(victim);
        await sleep(ms);
        await end(victim);
        await sleep(2000);
        running.delete(victim);
      };
      running.set(victim, runFault());
    }
  } while (Date.now() < deadline);
  await Promise.all(running.values());
  return log;
}

/** Sends 0, 1, 2 and so on, retrying each number until it is acknowledged. Returns how many were acknowledged. */
async function sendNumbers(proxy, hosts, signal) {
  for (let n = 0; ; n++) {
    if (signal.aborted) return n;
    const values = Object.entries({ n, rate: n * n, wave: Number(isHigh(n)) });
    const rows = hosts.flatMap(({ host }) =>
      values.map(([key, value]) => ({ host, key, value, clock: START + n * STEP, ns: 0 })),
    );
    while ((await proxy.send(...rows).catch(() => ({}))).processed !== rows.length) await sleep(200);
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
    const cluster = await Cluster.start({ natsNodes: NATS_NODES });
    const [server] = cluster.servers;
    const sites = [];
    for (const proxy of cluster.proxies) sites.push(await createHosts(server, proxy));

    const sending = new AbortController();
    const counting = Promise.all(
      cluster.proxies.map((proxy, index) => sendNumbers(proxy, sites[index], sending.signal)),
    );
    const faults = await injectFaults(cluster);
    sending.abort();
    const counts = await counting;
    await Promise.all([...cluster.servers, ...cluster.workers, ...cluster.proxies].map((service) => service.ready()));

    let events = 0;
    const longPoll = { timeout: 120_000, interval: 1000 };
    for (const [index, count] of counts.entries()) {
      expect(count).toBeGreaterThan(100);
      for (const { n, rate, triggers } of sites[index]) {
        await expect.poll(() => server.history(n), longPoll).toEqual(range(count).map(String));
        await expect
          .poll(async () => (await server.history(rate, 0)).map(Number), longPoll)
          .toEqual(range(count - 1).map((step) => (2 * step + 1) / STEP));
        const trends = async () =>
          (await server.api('trend.get', { itemids: n })).map((row) =>
            [row.clock, row.num, row.value_min, row.value_avg, row.value_max].join(),
          );
        await expect.poll(trends, longPoll).toEqual(expectedTrends(count));
        for (const [position, isProblem] of [(step) => isHigh(step) && isHigh(step - 2), isHigh].entries()) {
          const query = { objectids: triggers.triggerids[position], output: ['clock', 'value'], sortfield: 'eventid' };
          const expected = expectedEvents(count, isProblem);
          await expect.poll(() => server.api('event.get', query), longPoll).toMatchObject(expected);
          events += expected.length;
        }
      }
    }
    const values = 3 * HOSTS_PER_PROXY * (counts[0] + counts[1]);
    console.info(`seed ${SEED}: ${faults.length} faults, ${values} values and ${events} events, all as expected`);
  },
  (SECONDS + 480) * 1000,
);
