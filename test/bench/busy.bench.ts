// Whether the busy rate follows the load, and falls when a worker joins.
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../support/cluster.ts';
import { createHosts, sendSteadily } from './load.ts';

const SETTLE_MS = 15_000;

const cluster = await Cluster.start({ servers: 1, workers: 0, proxies: 0 });
const [server] = cluster.servers;
let rate = 0;
const stopSending = sendSteadily(server, await createHosts(server, 96), () => rate);

const rows = [];
async function measure(targetRate) {
  rate = targetRate;
  await sleep(SETTLE_MS);
  const snapshots = await Promise.all([server, ...cluster.workers].map((engine) => engine.metrics()));
  rows.push({
    'sent a second': rate,
    'processed a second': snapshots.map((metrics) => Math.round(metrics.tocsin_values_per_second)).join(' + '),
    'busy, %': snapshots.map((metrics) => (100 * metrics.tocsin_engine_busy_ratio).toFixed(1)).join(' and '),
  });
}
for (const targetRate of [0, 10_000, 20_000, 40_000]) await measure(targetRate);
await cluster.addWorker();
await sleep(5000);
await measure(rate);
await stopSending();
console.table(rows);
