#!/usr/bin/env node
// Values per second from the trapper port to "preprocessed, triggers evaluated, readable in history",
// for any server that speaks the Zabbix API and trapper protocol. Use a fresh, otherwise idle server.
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { exchange, frame, openTarget, until } from '../conformance/lib/target.mjs';

const { values: options } = parseArgs({
  options: {
    api: { type: 'string', default: 'http://127.0.0.1:8080/api_jsonrpc.php' },
    trapper: { type: 'string', default: '127.0.0.1:10051' },
    password: { type: 'string', default: process.env.TOCSIN_ADMIN_PASSWORD },
    hosts: { type: 'string', default: '500' },
    rounds: { type: 'string', default: '40' },
  },
});
const hostCount = Number(options.hosts);
const rounds = Number(options.rounds);
const WARM_UP_ROUNDS = 4;
const STEP_S = 10;
const HOSTS_PER_REQUEST = 10;
const CONNECTIONS = 4;
const ALERTS_PER_HOST = 10;
const FLOAT = 0;
const UNSIGNED = 3;

const range = (length) => Array.from({ length }, (_, index) => index);
const { api, configApplied } = await openTarget(options);
const name = `bench-${Date.now()}`;

// A host: 60 gauges, 30 counters stored as bits per second, 10 states; 30 triggers.
const perSecondInBits = [
  { type: 10, params: '', error_handler: 0, error_handler_params: '' },
  { type: 1, params: '8', error_handler: 0, error_handler_params: '' },
];
const items = [
  ...range(60).map((i) => ({ key_: `gauge[${i}]`, value_type: FLOAT })),
  ...range(30).map((i) => ({ key_: `octets[${i}]`, value_type: UNSIGNED, preprocessing: perSecondInBits })),
  ...range(10).map((i) => ({ key_: `state[${i}]`, value_type: UNSIGNED })),
];
const expressions = [
  ...range(10).map((i) => `avg(/${name}/gauge[${i}],5m)>{$LIMIT}`),
  ...range(5).map((i) => `min(/${name}/gauge[${10 + i}],5m)>{$LIMIT} and last(/${name}/gauge[${20 + i}])>0`),
  ...range(5).map((i) => `max(/${name}/octets[${i}],#5)>1T`),
  ...range(ALERTS_PER_HOST).map((i) => `last(/${name}/state[${i}])=0`),
];

async function configure() {
  const {
    groupids: [groupid],
  } = await api('hostgroup.create', { name });
  const {
    templateids: [templateid],
  } = await api('template.create', {
    host: name,
    groups: [{ groupid }],
    macros: [{ macro: '{$LIMIT}', value: '1000' }],
  });
  await api(
    'item.create',
    items.map((item) => ({ ...item, hostid: templateid, name: item.key_, type: 2 })),
  );
  await api(
    'trigger.create',
    expressions.map((expression, i) => ({ description: `Trigger ${i} on {HOST.NAME}`, expression })),
  );
  const hostids = [];
  for (let first = 0; first < hostCount; first += 50) {
    const hosts = range(Math.min(50, hostCount - first)).map((i) => ({
      host: `${name}-${first + i}`,
      groups: [{ groupid }],
      templates: [{ templateid }],
    }));
    hostids.push(...(await api('host.create', hosts)).hostids);
  }
  await configApplied();
  return { groupid, hostids };
}

/** Every request of every round, framed ahead of time. In the last round, one host in ten goes down. */
function prepareRequests() {
  const total = WARM_UP_ROUNDS + rounds;
  const start = Math.floor(Date.now() / 1000) - total * STEP_S;
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const valueOf = (key, host, round) => {
    if (key.startsWith('gauge')) return (20 + 60 * random()).toFixed(2);
    if (key.startsWith('octets')) return String(round * 1e7 + Math.floor(random() * 1e6));
    return round === total - 1 && host % 10 === 0 ? '0' : '1';
  };
  return range(total).map((round) =>
    range(Math.ceil(hostCount / HOSTS_PER_REQUEST)).map((request) => {
      const hosts = range(HOSTS_PER_REQUEST)
        .map((i) => request * HOSTS_PER_REQUEST + i)
        .filter((host) => host < hostCount);
      const data = hosts.flatMap((host) =>
        items.map(({ key_: key }) => ({
          host: `${name}-${host}`,
          key,
          value: valueOf(key, host, round),
          clock: start + round * STEP_S,
          ns: 0,
        })),
      );
      return frame({ request: 'sender data', data });
    }),
  );
}

/** Each host stays on one connection, so its values arrive in order. */
async function sendAll(someRounds) {
  await Promise.all(
    range(CONNECTIONS).map(async (connection) => {
      for (const requests of someRounds) {
        for (let i = connection; i < requests.length; i += CONNECTIONS) {
          const { info } = await exchange(options.trapper, requests[i]);
          if (!/failed: 0;/.test(info)) throw new Error(`values were refused: ${info}`);
        }
      }
    }),
  );
}

const count = async (method, params) => Number(await api(method, { ...params, countOutput: true }));

async function waitFor(what, probe) {
  if (!(await until(probe, 300, 200))) throw new Error(`gave up waiting for ${what}`);
}

function machineCpuSeconds() {
  const [user, nice, system, , , irq, softirq] = readFileSync('/proc/stat', 'utf8')
    .split(/\s+/)
    .slice(1, 8)
    .map(Number);
  const own = process.cpuUsage();
  return (user + nice + system + irq + softirq) / 100 - (own.user + own.system) / 1e6;
}

const configureStart = performance.now();
const { groupid, hostids } = await configure();
const configureSeconds = (performance.now() - configureStart) / 1000;

const sampleHosts = hostids.filter((_, i) => i % Math.ceil(hostCount / 20) === 0 || i === hostCount - 1);
const sample = (
  await api('item.get', { hostids: sampleHosts, filter: { key_: ['gauge[0]', 'gauge[59]'] }, output: ['itemid'] })
).map(({ itemid }) => itemid);
if (sample.length !== 2 * sampleHosts.length) throw new Error('item.get did not return the linked items');
const sampleHolds = async (valuesPerItem) =>
  (await count('history.get', { itemids: sample, history: FLOAT })) >= sample.length * valuesPerItem;

const requests = prepareRequests();
await sendAll(requests.slice(0, WARM_UP_ROUNDS));
await waitFor('the warm-up', () => sampleHolds(WARM_UP_ROUNDS));

const problems = Math.ceil(hostCount / 10) * ALERTS_PER_HOST;
const cpuStart = machineCpuSeconds();
const start = performance.now();
await sendAll(requests.slice(WARM_UP_ROUNDS));
await waitFor('the problems', async () => (await count('problem.get', { groupids: [groupid] })) >= problems);
await waitFor('the history', () => sampleHolds(WARM_UP_ROUNDS + rounds));
const seconds = (performance.now() - start) / 1000;
const cpuSeconds = machineCpuSeconds() - cpuStart;

// A counter's first value yields no rate.
const expected = hostCount * (items.length * (WARM_UP_ROUNDS + rounds) - 30);
let stored;
await until(async () => {
  stored =
    (await count('history.get', { hostids, history: FLOAT })) +
    (await count('history.get', { hostids, history: UNSIGNED }));
  return stored >= expected;
}, 10);
const raised = await count('problem.get', { groupids: [groupid] });
if (stored !== expected || raised !== problems) {
  throw new Error(`stored ${stored} of ${expected} values, raised ${raised} of ${problems} problems`);
}

const values = hostCount * items.length * rounds;
console.log(
  JSON.stringify({
    items: hostCount * items.length,
    values,
    valuesPerSecond: Math.round(values / seconds),
    cpuMicrosPerValue: Number(((cpuSeconds / values) * 1e6).toFixed(2)),
    configureSeconds: Number(configureSeconds.toFixed(1)),
  }),
);
