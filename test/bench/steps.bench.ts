import { until } from '../support/programs.ts';
import { now, Tocsin } from '../support/tocsin.ts';
import { startZabbix } from '../support/zabbix.ts';
import { range } from './load.ts';
import { measureSeconds } from './measure.ts';

// Heavy preprocessing, on Zabbix and then on Tocsin: from the first value sent to the last one readable in history.
const step = (type, params) => ({ type, params, error_handler: 0, error_handler_params: '' });
const line = (n) =>
  `10.0.${n % 256}.7 - bob [05/Jan/2026:09:00:00 +0000] "GET /shop/item/${n}?a=b HTTP/1.1" 200 ${n} "-" "Mozilla/5.0 (X11; Linux)"`;
const WORKLOADS = {
  'a JSON master with 100 dependent items': {
    count: 3000,
    value: (n) =>
      JSON.stringify(Object.fromEntries(range(100).map((field) => [`f${field}`, { name: 'x', value: n + field }]))),
    dependents: range(100).map((field) => [step(12, `$.f${field}.value`)]),
  },
  'a log under ten patterns': {
    count: 30_000,
    value: line,
    dependents: range(5).map(() => [
      step(15, '(?i)\\b(error|fatal|panic)\\b'),
      step(5, '^(\\S+) \\S+ \\S+ \\[[^\\]]+\\] "(\\w+) ([^ "]+)[^"]*" (\\d{3}) (\\d+)\n\\5'),
    ]),
  },
  'a JavaScript step': {
    count: 100_000,
    value: (n) => JSON.stringify({ list: range(10).map((offset) => offset + n) }),
    dependents: [[step(21, 'return JSON.parse(value).list.reduce(function (a, b) { return a + b; }, 0);')]],
  },
};
const HOSTS = 20;

async function measure(server, name, { count, value, dependents }) {
  const groups = [{ groupid: await server.create('hostgroup', { name }) }];
  const hosts = range(HOSTS).map((n) => `${name} ${n}`);
  const itemids = [];
  for (const host of hosts) {
    const hostid = await server.create('host', { host, groups });
    const master_itemid = await server.create('item', {
      hostid,
      name: 'm',
      key_: 'm',
      type: 2,
      value_type: 4,
      history: '0',
    });
    const items = dependents.map((preprocessing, n) => ({
      hostid,
      name: 'd',
      key_: `d${n}`,
      type: 18,
      value_type: 3,
      master_itemid,
      preprocessing,
    }));
    itemids.push((await server.api('item.create', items)).itemids.at(-1));
  }
  await new Promise((resolve) => setTimeout(resolve, 5000));
  const clock = now();
  const rows = range(count).map((n) => ({ host: hosts[n % HOSTS], key: 'm', value: value(n), clock, ns: n }));
  const seconds = await measureSeconds(async () => {
    for (let first = 0; first < count; first += 250) await server.send(...rows.slice(first, first + 250));
    await until(
      name,
      async () => Number(await server.api('history.get', { itemids, countOutput: true })) === count,
      600,
    );
  });
  return Math.round(count / seconds);
}

const rates = {};
for (const [name, start] of Object.entries({ Zabbix: startZabbix, Tocsin: () => Tocsin.started('standalone') })) {
  const server = await start();
  for (const [workload, settings] of Object.entries(WORKLOADS))
    (rates[workload] ??= {})[`${name}, masters a second`] = await measure(server, workload, settings);
  await server.stop();
}
console.table(rates);
