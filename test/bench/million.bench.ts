import { setTimeout as sleep } from 'node:timers/promises';
import { startClickHouse } from '../support/clickhouse.ts';
import { startNats } from '../support/nats.ts';
import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range, sendRound } from './load.ts';
import { measureSeconds, residentMegabytes } from './measure.ts';

// One server with a million items and 300,000 triggers. NATS and ClickHouse are processes of their own.
const [nats, clickhouse] = await Promise.all([startNats(), startClickHouse()]);
const server = await Tocsin.started('server', [...nats.flags, '--clickhouse', clickhouse.url]);
const { templateid } = await createTemplate(server, 'Base');
const hosts = await createHostsInBulk(server, 10_000, () => ({ templates: [{ templateid }] }));

/** Fires a trigger in every partition and waits for the problems, which proves that all earlier values are processed. */
async function evaluate(key) {
  const probeHosts = hosts.slice(-16);
  await server.send(...probeHosts.map(({ host }) => ({ host, key, value: 1000 })));
  const query = { hostids: probeHosts.map(({ hostid }) => hostid), search: { name: `${key} ` }, countOutput: true };
  await until('the problems', async () => (await server.api('problem.get', query)) === '16', 300);
}

let peakMegabytes = 0;
for (const round of range(4)) {
  const seconds = await measureSeconds(() => sendRound(server, hosts).then(() => evaluate(`v${round}`)));
  peakMegabytes = Math.max(peakMegabytes, residentMegabytes(server.child.pid));
  console.log(`A value for every item: ${seconds.toFixed(1)} s`);
}
console.log(`The server holds at most ${peakMegabytes} MB`);
await sleep(5000);
for (const [signal, key] of [
  ['SIGTERM', 'v10'],
  ['SIGKILL', 'v11'],
]) {
  await server.stop(signal);
  const seconds = await measureSeconds(() => server.ready().then(() => evaluate(key)));
  console.log(`After ${signal}, every partition evaluates again ${seconds.toFixed(1)} s after the start`);
}
