import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/programs.ts';
import { now, Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range, sendRound } from './load.ts';
import { measureSeconds, percentile } from './measure.ts';

// 500,000 items with five values each, 1,000 open problems, and one item with a value a minute for a day.
const server = await Tocsin.started('standalone');
const { templateid } = await createTemplate(server, 'Base');
const hosts = await createHostsInBulk(server, 5000, () => ({ templates: [{ templateid }] }));
const { host, hostid: hostids } = hosts[2500];
await server.send(...range(1440).map((n) => ({ host, key: 'v99', value: n, clock: now() - 86_400 + 60 * n })));
for (const _ of range(5)) await sendRound(server, hosts);
await server.send(...hosts.slice(0, 1000).map((target) => ({ host: target.host, key: 'v0', value: 1000 })));
await until('the problems', async () => (await server.metrics()).tocsin_problems >= 1000, 300);
await sleep(10_000);

const [{ itemid: itemids }] = await server.api('item.get', { hostids, filter: { key_: 'v99' } });
for (const [method, params] of Object.entries({
  'problem.get': { selectTags: 'extend', sortfield: 'eventid', sortorder: 'DESC' },
  'item.get': { hostids },
  'history.get': { itemids, history: 0, time_from: now() - 86_400, sortfield: 'clock' },
})) {
  const times = [];
  for (const _ of range(21)) times.push(Math.round(1000 * (await measureSeconds(() => server.api(method, params)))));
  const { length } = await server.api(method, params);
  console.log(`${method}, ${length} rows: median ${percentile(times, 0.5)} ms, slowest ${percentile(times, 1)} ms`);
}
