import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startClickHouse } from '../support/clickhouse.ts';
import { startNats } from '../support/nats.ts';
import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, ITEMS_PER_HOST, range, sendRound } from './load.ts';
import { cpuSeconds, measureSeconds, residentMegabytes } from './measure.ts';

// Usage: npm run bench -- workers [HOSTS]
// The memory of a worker that owns all partitions, and of two that share them. A server always takes partitions too, so
// it is stopped once it has set the hosts up, and the values come through a proxy.
const hostCount = Number(process.argv[2] ?? 10_000);
const PARTITIONS = 16;
/** The first round fills the value cache from history, which leaves more garbage than a running worker has. */
const ROUNDS = 3;
const SETTLE_MS = 10_000;

const [nats, clickhouse] = await Promise.all([startNats(), startClickHouse()]);
const flags = [...nats.flags, '--clickhouse', clickhouse.url, '--threads', '1'];
const server = await Tocsin.started('server', [...flags, '--partitions', String(PARTITIONS)]);
const proxy = await server.startProxy('site', nats.flags);

const sumOf = async (workers, name) =>
  (await Promise.all(workers.map((worker) => worker.metrics()))).reduce((total, metrics) => total + metrics[name], 0);
const peakMegabytes = ({ child }) =>
  Math.round(Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024);

/** Sends a value for every item of the hosts, and waits until the workers have processed them. */
async function processRound(workers, targets) {
  const expected = (await sumOf(workers, 'tocsin_values_processed_total')) + targets.length * ITEMS_PER_HOST;
  await sendRound(proxy, targets);
  await until('the values', async () => (await sumOf(workers, 'tocsin_values_processed_total')) >= expected, 300);
}

async function measure(label, workers) {
  const ownsItsPart = async (worker) =>
    (await worker.metrics()).tocsin_partitions_owned === PARTITIONS / workers.length;
  for (const worker of workers) await until('the partitions', () => ownsItsPart(worker), 120);
  for (const _ of range(ROUNDS)) await processRound(workers, hosts);
  await sleep(SETTLE_MS);
  const figures = workers.map((worker) => `${residentMegabytes(worker.child.pid)} MB (peak ${peakMegabytes(worker)})`);
  console.log(`${label}: ${figures.join(' and ')}`);
}

const empty = await Tocsin.started('worker', flags);
await sleep(3000);
console.log(
  `Fixed overhead: ${residentMegabytes(empty.child.pid)} MB with no hosts. Under load, V8's young generations add to it`,
);
await empty.stop();

const { templateid } = await createTemplate(server, 'Base');
const hosts = await createHostsInBulk(server, hostCount, () => ({
  templates: [{ templateid }],
  monitored_by: 1,
  proxyid: proxy.proxyid,
}));
await until(
  'the proxy',
  async () => (await proxy.send({ host: hosts.at(-1).host, key: 'v99', value: 1 })).processed,
  120,
);
await server.stop();

const first = await Tocsin.started('worker', flags);
await measure(`One worker, ${hostCount * ITEMS_PER_HOST} items`, [first]);
const second = await Tocsin.started('worker', flags);
await measure('Two workers, the one that was alone first', [first, second]);

await first.stop('SIGKILL');
const cpuBefore = cpuSeconds(second.child.pid);
const seconds = await measureSeconds(() => processRound([second], hosts.slice(-PARTITIONS)));
const cpu = cpuSeconds(second.child.pid) - cpuBefore;
console.log(
  `After SIGKILL of one, the other processes values of all partitions ${seconds.toFixed(1)} s later, the lease included, and has used ${cpu.toFixed(1)} s of CPU`,
);
