// How fast a proxy's backlog reaches history over a slow link, beside live traffic.
import { Link } from '../support/link.ts';
import { freePort } from '../support/ports.ts';
import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHosts, rowsFor, sendSteadily } from './load.ts';

const BACKLOG = 1_000_000;
const ROUND_TRIP_MS = 230;
const LIVE_PER_SECOND = 2000;

const sites = await freePort();
const server = await Tocsin.started('standalone', ['--sites', `127.0.0.1:${sites}`]);
const link = await Link.to(sites, ROUND_TRIP_MS);
const proxy = await server.startProxy('far', ['--nats', `tls://127.0.0.1:${link.port}`]);
const hosts = await createHosts(server, 100, { proxyid: proxy.proxyid });
const stored = async () => Number(await server.api('history.get', { hostids, history: 0, countOutput: true }));
const hostids = hosts.map(({ hostid }) => hostid);
await until('the configuration', async () => (await proxy.send(...rowsFor(hosts.slice(-1)))).failed === 0);
await until('the first values', stored);
const before = await stored();

link.cut();
for (let sent = 0; sent < BACKLOG;) sent += (await proxy.send(...rowsFor(hosts))).processed;
const stopSending = sendSteadily(proxy, hosts, () => LIVE_PER_SECOND);
link.restore();
const start = performance.now();
const report = (what) => {
  const seconds = (performance.now() - start) / 1000;
  console.log(`${what} after ${seconds.toFixed(1)} s: ${Math.round(BACKLOG / seconds)} values a second`);
};

await until('the backlog', async () => (await proxy.metrics()).tocsin_values_shipped_total >= before + BACKLOG, 600);
report(`${BACKLOG} values were in JetStream`);
await until('history', async () => (await stored()) >= before + BACKLOG, 600);
report('They were in history');
const live = await stopSending();
await until('every value', async () => (await stored()) === before + BACKLOG + live);
console.log(`History has each of them once, and the ${live} live values too.`);
