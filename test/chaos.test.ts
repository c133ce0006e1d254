import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { Cluster } from './support/cluster.ts';
import { cleanUp } from './support/programs.ts';
import { now } from './support/tocsin.ts';

// Each kind of fault happens at least once, and then they go on until the time is up.
const SECONDS = Number(process.env.CHAOS_SECONDS ?? 0);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const NATS_NODES = Number(process.env.CHAOS_NATS_NODES ?? 1);
const HOSTS_PER_PROXY = 4;
/** Value number n is dated this many seconds after the one before, days ago, so that whole hours are rolled up. */
const STEP = 7;
const START = now() - 5 * 86_400;

const isHigh = (n) => n % 40 >= 20;
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

afterAll(cleanUp);

function randomNumbers(seed) {
  return (below) => Math.floor(((seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32) * below);
}

/** Waits of up to 10 s, since a lease lasts 7: some faults end before the others notice, and some after. */
function faultsOf({ servers, workers, proxies, nats, clickhouse }, random) {
  const kinds = { server: servers, worker: workers, proxy: proxies, NATS: nats.servers, ClickHouse: [clickhouse] };
  const victim = (all) => all[random(all.length)];
  const faults = Object.entries(kinds).flatMap(([kind, all]) => [
    [`kill ${kind}`, all, (one) => one.stop('SIGKILL'), (one) => one.start()],
    [`pause ${kind}`, all, (one) => one.signal('SIGSTOP'), (one) => one.signal('SIGCONT')],
  ]);
  faults.push([
    'cut a link',
    proxies,
    ({ links }) => links.map((link) => link.cut()),
    ({ links }) => links.map((link) => link.mend()),
  ]);
  const shuffled = faults.map((fault) => [random(1000), fault]).sort(([a], [b]) => a - b);
  return shuffled.map(([, [name, all, begin, end]]) => ({
    name,
    victim: victim(all),
    begin,
    end,
    ms: 1000 + random(9000),
  }));
}

/** Two faults at a time, but never two on one process. */
async function wreakHavoc(cluster) {
  const [random, deadline, running, log] = [randomNumbers(SEED), Date.now() + SECONDS * 1000, new Map(), []];
  do {
    for (const { name, victim, begin, end, ms } of faultsOf(cluster, random)) {
      while (running.size >= 2 || running.has(victim)) await Promise.race(running.values());
      log.push(name);
      const episode = async () => {
        await begin(victim);
        await sleep(ms);
        await end(victim);
        await sleep(2000);
        running.delete(victim);
      };
      running.set(victim, episode());
    }
  } while (Date.now() < deadline);
  await Promise.all(running.values());
  return log;
}

/** Sends the next number only once this one is acknowledged, as a careful sender does. Returns how many were. */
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

async function monitor(server, proxy) {
  const hosts = [];
  for (const index of upTo(HOSTS_PER_PROXY)) {
    const host = `${proxy.name}-${index}`;
    const items = { n: {}, rate: { value_type: 0, preprocessing: [{ type: 10 }] }, wave: {}, one: {} };
    hosts.push({ host, ...(await server.host(host, items, { proxyid: proxy.proxyid })) });
    expect(await proxy.send({ host, key: 'one', value: 1, clock: START - 1 })).toEqual({ processed: 1, failed: 0 });
  }
  for (const [index, each] of hosts.entries()) {
    const [host, next] = [each.host, hosts[(index + 1) % hosts.length].host];
    await expect.poll(() => server.history(each.one)).toEqual(['1']);
    each.triggers = await server.api('trigger.create', [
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
  const changes = upTo(count).filter((n) => isProblem(n) !== (n > 0 && isProblem(n - 1)));
  return changes.map((n) => ({ clock: String(START + n * STEP), value: isProblem(n) ? '1' : '0' }));
}

function expectedTrends(count) {
  const hours = new Map();
  for (const n of upTo(count)) {
    const hour = Math.floor((START + n * STEP) / 3600) * 3600;
    hours.set(hour, [hours.get(hour)?.[0] ?? n, n]);
  }
  return Array.from(hours, ([clock, [min, max]]) =>
    [clock, max - min + 1, min, Math.floor((min + max) / 2), max].join(),
  );
}

test(
  'nothing is lost, doubled or reordered, whatever is killed, paused or cut off',
  async () => {
    const cluster = await Cluster.start({ natsNodes: NATS_NODES });
    const [server] = cluster.servers;
    const sites = [];
    for (const proxy of cluster.proxies) sites.push(await monitor(server, proxy));

    const sending = new AbortController();
    const counting = Promise.all(
      cluster.proxies.map((proxy, index) => sendNumbers(proxy, sites[index], sending.signal)),
    );
    const faults = await wreakHavoc(cluster);
    sending.abort();
    const counts = await counting;
    await Promise.all([...cluster.servers, ...cluster.workers, ...cluster.proxies].map((service) => service.ready()));

    let events = 0;
    const patiently = { timeout: 120_000, interval: 1000 };
    for (const [index, count] of counts.entries()) {
      expect(count).toBeGreaterThan(100);
      for (const { n, rate, triggers } of sites[index]) {
        await expect.poll(() => server.history(n), patiently).toEqual(upTo(count).map(String));
        await expect
          .poll(async () => (await server.history(rate, 0)).map(Number), patiently)
          .toEqual(upTo(count - 1).map((each) => (2 * each + 1) / STEP));
        const trends = async () =>
          (await server.api('trend.get', { itemids: n })).map((row) =>
            [row.clock, row.num, row.value_min, row.value_avg, row.value_max].join(),
          );
        await expect.poll(trends, patiently).toEqual(expectedTrends(count));
        for (const [place, isProblem] of [(each) => isHigh(each) && isHigh(each - 2), isHigh].entries()) {
          const query = { objectids: triggers.triggerids[place], output: ['clock', 'value'], sortfield: 'eventid' };
          const expected = expectedEvents(count, isProblem);
          await expect.poll(() => server.api('event.get', query), patiently).toMatchObject(expected);
          events += expected.length;
        }
      }
    }
    const values = 3 * HOSTS_PER_PROXY * (counts[0] + counts[1]);
    console.info(`seed ${SEED}: ${faults.length} faults, ${values} values and ${events} events, all as expected`);
  },
  (SECONDS + 480) * 1000,
);
