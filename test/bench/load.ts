import { setTimeout as sleep } from 'node:timers/promises';

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
export const ITEMS_PER_HOST = 100;

/** Hosts with numeric trapper items, each under a trigger on its average. Returns their names and ids. */
export async function createHosts(server, count, fields = {}) {
  const items = Object.fromEntries(upTo(ITEMS_PER_HOST).map((item) => [`v${item}`, { value_type: 0 }]));
  const hosts = [];
  for (const host of upTo(count).map((index) => `load-${index}`)) {
    hosts.push({ host, ...(await server.host(host, items, fields)) });
    const triggers = Object.keys(items).map((key) => ({ description: key, expression: `avg(/${host}/${key},#5)>200` }));
    await server.api('trigger.create', triggers);
  }
  return hosts;
}

/** One value for every item of these hosts. */
export function rowsFor(hosts) {
  const value = () => (Math.random() * 100).toFixed(3);
  return hosts.flatMap(({ host }) => upTo(ITEMS_PER_HOST).map((item) => ({ host, key: `v${item}`, value: value() })));
}

/** Sends `rate()` values a second until the returned function is called, which resolves with their number. */
export function sendSteadily(collector, hosts, rate) {
  let [isStopped, sent, next] = [false, 0, 0];
  const sending = (async () => {
    for (let due = performance.now(); !isStopped; await sleep(Math.max(0, (due += 100) - performance.now()))) {
      const some = upTo(rate() / 10 / ITEMS_PER_HOST).map(() => hosts[next++ % hosts.length]);
      if (some.length > 0) sent += (await collector.send(...rowsFor(some))).processed;
    }
    return sent;
  })();
  return () => ((isStopped = true), sending);
}
