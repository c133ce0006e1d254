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

/** A template whose first items each have a trigger. Returns its id, and those of its items. */
export async function createTemplate(server, host, { items = ITEMS_PER_HOST, triggers = 30, fields = {} } = {}) {
  const groups = [{ groupid: (server.groupid ??= await server.create('hostgroup', { name: 'Load' })) }];
  const templateid = await server.create('template', { host, groups });
  const all = upTo(items).map((n) => ({
    hostid: templateid,
    name: `v${n}`,
    key_: `v${n}`,
    type: 2,
    value_type: 0,
    ...fields,
  }));
  const { itemids } = await server.api('item.create', all);
  const above = (n) => ({ description: `v${n} is high`, expression: `avg(/${host}/v${n},#3)>200`, priority: n % 6 });
  if (triggers > 0) await server.api('trigger.create', upTo(triggers).map(above));
  return { templateid, itemids };
}

/** Returns their names and ids. `fieldsOf` gets the number of the host. */
export async function createMany(server, count, fieldsOf = () => ({})) {
  const hosts = [];
  for (let first = 0; first < count; first += 1000) {
    const some = upTo(Math.min(1000, count - first)).map((n) => ({
      host: `load-${first + n}`,
      groups: [{ groupid: server.groupid }],
      ...fieldsOf(first + n),
    }));
    const { hostids } = await server.api('host.create', some);
    hosts.push(...some.map(({ host }, place) => ({ host, hostid: hostids[place] })));
  }
  return hosts;
}

export async function sendRound(server, hosts) {
  for (let first = 0; first < hosts.length; first += 50) await server.send(...rowsFor(hosts.slice(first, first + 50)));
}
