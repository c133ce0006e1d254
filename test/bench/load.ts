import { setTimeout as sleep } from 'node:timers/promises';

export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const ITEMS_PER_HOST = 100;

/** Hosts with numeric trapper items, each under a trigger on its average. Returns their names and ids. */
export async function createHosts(server, count, fields = {}) {
  const items = Object.fromEntries(range(ITEMS_PER_HOST).map((item) => [`v${item}`, { value_type: 0 }]));
  const hosts = [];
  for (const host of range(count).map((index) => `load-${index}`)) {
    hosts.push({ host, ...(await server.host(host, items, fields)) });
    const triggers = Object.keys(items).map((key) => ({ description: key, expression: `avg(/${host}/${key},#5)>200` }));
    await server.api('trigger.create', triggers);
  }
  return hosts;
}

/** One value for every item of these hosts. */
export function rowsFor(hosts) {
  const value = () => (Math.random() * 100).toFixed(3);
  return hosts.flatMap(({ host }) => range(ITEMS_PER_HOST).map((item) => ({ host, key: `v${item}`, value: value() })));
}

/** Sends `rate()` values a second until the returned function is called, which resolves with the number sent. */
export function sendSteadily(collector, hosts, rate) {
  let isStopped = false;
  let sent = 0;
  let next = 0;
  const sending = (async () => {
    let due = performance.now();
    while (!isStopped) {
      const batch = range(rate() / 10 / ITEMS_PER_HOST).map(() => hosts[next++ % hosts.length]);
      if (batch.length > 0) sent += (await collector.send(...rowsFor(batch))).processed;
      due += 100;
      await sleep(Math.max(0, due - performance.now()));
    }
    return sent;
  })();
  return () => {
    isStopped = true;
    return sending;
  };
}

/** A template whose first items each have a trigger. Returns its id, and those of its items. */
export async function createTemplate(server, host, { items = ITEMS_PER_HOST, triggers = 30, fields = {} } = {}) {
  const groups = [{ groupid: (server.groupid ??= await server.create('hostgroup', { name: 'Load' })) }];
  const templateid = await server.create('template', { host, groups });
  const definitions = range(items).map((n) => ({
    hostid: templateid,
    name: `v${n}`,
    key_: `v${n}`,
    type: 2,
    value_type: 0,
    ...fields,
  }));
  const { itemids } = await server.api('item.create', definitions);
  const above = (n) => ({ description: `v${n} is high`, expression: `avg(/${host}/v${n},#3)>200`, priority: n % 6 });
  if (triggers > 0) await server.api('trigger.create', range(triggers).map(above));
  return { templateid, itemids };
}

/** Creates hosts, 1,000 a call, and returns their names and ids. `fieldsOf` gets the number of the host. */
export async function createHostsInBulk(server, count, fieldsOf = () => ({})) {
  const hosts = [];
  for (let first = 0; first < count; first += 1000) {
    const batch = range(Math.min(1000, count - first)).map((n) => ({
      host: `load-${first + n}`,
      groups: [{ groupid: server.groupid }],
      ...fieldsOf(first + n),
    }));
    const { hostids } = await server.api('host.create', batch);
    hosts.push(...batch.map(({ host }, index) => ({ host, hostid: hostids[index] })));
  }
  return hosts;
}

export async function sendRound(server, hosts) {
  for (let first = 0; first < hosts.length; first += 50) await server.send(...rowsFor(hosts.slice(first, first + 50)));
}
