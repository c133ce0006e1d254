import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { loopbackInterface } from '../support/monitored-host.ts';
import { freePort } from '../support/ports.ts';
import { Program, until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range } from './load.ts';
import { cpuSeconds, measureSeconds, residentMegabytes } from './measure.ts';

const live = await freePort();
const dead = await freePort();
const sites = await freePort();
const syslog = await freePort();
await new Program(process.execPath, [`${import.meta.dirname}/simulated-agents.mjs`, live, dead])
  .start()
  .printed(/listening/);
const server = await Tocsin.started('standalone', ['--sites', `127.0.0.1:${sites}`]);
const proxy = await server.startProxy('site', ['--syslog', `127.0.0.1:${syslog}`]);
const { proxyid } = proxy;

const { syslog: itemids } = await server.host('router', { syslog: { value_type: 2 } }, { proxyid });
await sleep(2000);
const socket = connect(syslog, '127.0.0.1');
const MESSAGES = 1_000_000;
const seconds = await measureSeconds(async () => {
  for (const chunk of range(MESSAGES / 1000)) {
    const lines = range(1000).map(
      (n) => `<134>Jan  5 09:00:00 router app[12]: request ${chunk * 1000 + n} was answered in 17 ms\n`,
    );
    if (!socket.write(lines.join(''))) await once(socket, 'drain');
  }
  socket.end();
  await until('the engine', async () => (await server.metrics())['tocsin_values_stored_total{type="log"}'] >= MESSAGES);
  await until(
    'history',
    async () => Number(await server.api('history.get', { itemids, history: 2, countOutput: true })) === MESSAGES,
  );
});
console.log(`Syslog over TCP: all ${MESSAGES} messages in history, at ${Math.round(MESSAGES / seconds)} a second`);

const { templateid } = await createTemplate(server, 'Base', { triggers: 0, fields: { type: 0, delay: '20s' } });
const hosts = await createHostsInBulk(server, 1000, (n) => ({
  proxyid,
  templates: [{ templateid }],
  interfaces: [loopbackInterface(1, live, `127.0.1.${1 + (n % 250)}`)],
}));

async function measurePolling(label) {
  // New items all run within ten seconds. After a restart they follow their schedule.
  await sleep(3000);
  await proxy.stop();
  await proxy.ready();
  await sleep(15_000);
  const collected = async () => (await proxy.metrics()).tocsin_values_collected_total;
  const before = await collected();
  const cpu = cpuSeconds(proxy.child.pid);
  const start = performance.now();
  const worst = { late: 0, memory: 0 };
  for (const _ of range(15)) {
    await sleep(2000);
    worst.late = Math.max(worst.late, (await proxy.metrics())['tocsin_queue_items{delay="10s"}']);
    worst.memory = Math.max(worst.memory, residentMegabytes(proxy.child.pid));
  }
  const [rate, load] = [(await collected()) - before, cpuSeconds(proxy.child.pid) - cpu].map(
    (delta) => (1000 * delta) / (performance.now() - start),
  );
  console.log(
    `${label}: ${Math.round(rate)} checks a second, at most ${worst.late} late by 10 s, ${worst.memory} MB, ${load.toFixed(2)} cores`,
  );
}
await measurePolling('1,000 agents');
const deadHosts = range(111).map((n) => ({
  host: `dead-${n}`,
  proxyid,
  groups: [{ groupid: server.groupid }],
  templates: [{ templateid }],
  interfaces: [loopbackInterface(1, dead)],
}));
await server.api('host.create', deadHosts);
await measurePolling(`${hosts.length} agents, and ${deadHosts.length} that never answer`);
