// Runs a simulated fleet in real time against a fresh Tocsin or Zabbix, and prints what it costs the server as JSON.
//
//   node fleet.mjs --api URL --trapper HOST:PORT --password P --mix active --template FILE.json --pids 123,456
//
// FILE.json is an export of the mix's official template. The cost is that of --pids and their descendants. With
// --metrics, the URL of Tocsin's metrics, the result also has the busy rates and the delay of alerts.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { openTarget, until } from '../../conformance/lib/target.mjs';
import { measureAlertDelay } from './alert-delay.mjs';
import { costOf } from './cost.mjs';
import { MIXES } from './mixes.mjs';

const { values: options } = parseArgs({
  options: {
    ...Object.fromEntries(
      ['api', 'trapper', 'password', 'template', 'pids', 'hosts', 'metrics'].map((name) => [name, { type: 'string' }]),
    ),
    mix: { type: 'string', default: 'active' },
    settle: { type: 'string', default: '60' },
    seconds: { type: 'string', default: '120' },
  },
});
const HOSTS_PER_CALL = 50;
/** Values this recent may still be on their way when history is counted. */
const TRANSIT_SECONDS = 10;
const NUMERIC_TYPES = [0, 3];
const THREAD_TYPES = ['trapper', 'preprocessing', 'evaluation', 'other threads'];

const mix = MIXES[options.mix];
const hosts = Number(options.hosts ?? mix.hosts);
const { api, configApplied } = await openTarget(options);
const totals = { values: 0, failures: 0 };
const now = () => Date.now() / 1000;
const count = async (method, params) => Number(await api(method, { ...params, countOutput: true }));
const sample = () => ({ ...costOf(options.pids.split(',')), time: now(), values: totals.values });

/** Returns the id of the fleet's host group. A fleet that exists already is used as it is. */
async function configure() {
  const [existing] = await api('hostgroup.get', { filter: { name: 'fleet' } });
  if (existing) return existing.groupid;
  const sections = ['template_groups', 'templates', 'items', 'triggers', 'discoveryRules', 'graphs', 'valueMaps'];
  await api('configuration.import', {
    format: 'json',
    source: readFileSync(options.template, 'utf8'),
    rules: Object.fromEntries(sections.map((section) => [section, { createMissing: true }])),
  });
  const [{ templateid }] = await api('template.get', { filter: { host: mix.template }, output: ['templateid'] });
  const [groupid] = (await api('hostgroup.create', { name: 'fleet' })).groupids;
  const links = { groups: [{ groupid }], templates: [{ templateid }] };
  const all = Array.from({ length: hosts }, (_, index) => ({
    host: `fleet-${index}`,
    ...links,
    ...mix.hostFields(index),
  }));
  while (all.length > 0) await api('host.create', all.splice(0, HOSTS_PER_CALL));
  await configApplied();
  return groupid;
}

/** Numeric values in history for each host and minute, from a sample of the hosts. */
async function storedPerHostMinute(groupids, from, till) {
  const hostids = (await api('host.get', { groupids, output: ['hostid'], limit: 20 })).map(({ hostid }) => hostid);
  const period = { time_from: Math.floor(from), time_till: Math.floor(till) - TRANSIT_SECONDS };
  let stored = 0;
  for (const history of NUMERIC_TYPES) stored += await count('history.get', { ...period, hostids, history });
  return (stored / hostids.length / (period.time_till - period.time_from)) * 60;
}

/** The busy seconds so far of the process types that are threads, and the CPU seconds of the process. */
async function threadSeconds() {
  const text = await (await fetch(options.metrics)).text();
  const read = (name) => Number(text.split(`\n${name} `)[1].split('\n')[0]);
  const busy = THREAD_TYPES.map((type) => [type, read(`tocsin_process_busy_seconds_total{type="${type}"}`)]);
  return { ...Object.fromEntries(busy), 'process CPU': read('process_cpu_seconds_total') };
}

const start = sample();
await mix.listen(hosts, totals);
const groupids = [await configure()];
mix.run(hosts, options.trapper, totals);
const items = hosts * mix.itemsPerHost;
if (!(await until(async () => (await count('item.get', { groupids })) >= items, 900, 5000)))
  throw new Error(`discovery created ${await count('item.get', { groupids })} of ${items} items`);
const discovered = sample();
await sleep(Number(options.settle) * 1000);

console.error('measuring');
const busyBefore = options.metrics && (await threadSeconds());
const before = sample();
await sleep(Number(options.seconds) * 1000);
const after = sample();
const busyAfter = options.metrics && (await threadSeconds());
const seconds = after.time - before.time;
const values = after.values - before.values;
console.error('measured');

const result = {
  items,
  valuesPerSecond: Math.round(values / seconds),
  cores: Number(((after.cpu - before.cpu) / seconds).toFixed(3)),
  cpuMicrosPerValue: Math.round(((after.cpu - before.cpu) / values) * 1e6),
  memoryMB: Math.round(after.memory / 2 ** 20),
  writtenBytesPerValue: Math.round((after.written - before.written) / values),
  setUpCpuSeconds: Math.round(discovered.cpu - start.cpu),
  // The rest shows whether two servers did the same work.
  storedPerHostMinute: Number((await storedPerHostMinute(groupids, before.time, after.time)).toFixed(1)),
  unsupported: await count('item.get', { groupids, filter: { state: 1 } }),
  problems: await count('problem.get', { groupids }),
  failedRequests: totals.failures,
};
if (options.metrics) {
  const coresOf = (name) => [name, Number(((busyAfter[name] - busyBefore[name]) / seconds).toFixed(3))];
  result.busyCores = Object.fromEntries(Object.keys(busyAfter).map(coresOf));
  result.alertDelayMs = await measureAlertDelay(api, options.trapper, groupids[0]);
}
console.log(JSON.stringify(result));
process.exit();
