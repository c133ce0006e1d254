import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, ITEMS_PER_HOST, range } from './load.ts';
import { measureSeconds, percentile } from './measure.ts';

// Usage: npm run bench -- link [HOSTS]
const hostCount = Number(process.argv[2] ?? 10_000);
const PARTITIONS = 16;
const PROBE_EVERY_MS = 100;
const POLL_MS = 25;
const WATCH_MS = 8000;

const server = await Tocsin.started('standalone', ['--partitions', String(PARTITIONS)]);
const { templateid, itemids } = await createTemplate(server, 'Base');
const hosts = await createHostsInBulk(server, hostCount);

const link = { templates: [{ templateid }], hosts: hosts.map(({ hostid }) => ({ hostid })) };
const linkSeconds = await measureSeconds(() => server.api('host.massadd', link));
const firstValueSeconds = await measureSeconds(async () => {
  const { host, hostid } = hosts.at(-1);
  await server.send({ host, key: 'v0', value: '1' });
  await until('the value', async () => (await server.latest(hostid)).v0 === '1');
});
console.log(
  `Linking ${hostCount * ITEMS_PER_HOST} items: the call took ${linkSeconds.toFixed(2)} s, ` +
    `and a value was in history ${firstValueSeconds.toFixed(2)} s later`,
);
await sleep(15_000);

// A probe is a value that opens a problem. Each goes to the next host, and so to the next partition. The last hosts
// come first, because they are the last to be planned in the background.
let probeCount = 0;

/** Sends probes on a fixed schedule while `change` runs and for a while after, and prints the delays to their problems. */
async function measure(label, change) {
  const dueAt = new Map();
  const delays = [];
  let isSending = true;
  const sendProbes = async () => {
    const sends = [];
    for (let due = performance.now(); isSending; due += PROBE_EVERY_MS) {
      const { host, hostid } = hosts.at(-1 - probeCount++);
      dueAt.set(hostid, due);
      sends.push(server.send({ host, key: 'v1', value: 1000 }));
      await sleep(Math.max(0, due + PROBE_EVERY_MS - performance.now()));
    }
    await Promise.all(sends);
  };
  const watchProblems = async () => {
    while (isSending || dueAt.size > 0) {
      const hostids = [...dueAt.keys()];
      const query = { hostids, filter: { value: 1 }, output: ['triggerid'], selectHosts: ['hostid'] };
      for (const trigger of hostids.length > 0 ? await server.api('trigger.get', query) : []) {
        const [{ hostid }] = trigger.hosts;
        delays.push(performance.now() - dueAt.get(hostid));
        dueAt.delete(hostid);
      }
      await sleep(POLL_MS);
    }
  };
  const probing = Promise.all([sendProbes(), watchProblems()]);
  await sleep(500);
  const callSeconds = await measureSeconds(change);
  // Prometheus goes on scraping, and a scrape counts the items.
  for (const _ of range(WATCH_MS / 1000)) await Promise.all([server.metrics(), sleep(1000)]);
  isSending = false;
  await probing;
  const [median, worst] = [0.5, 1].map((fraction) => Math.round(percentile(delays, fraction)));
  console.log(
    `${label}: the call took ${callSeconds.toFixed(2)} s; ` +
      `value to problem took ${median} ms at the median and ${worst} ms at worst, of ${delays.length} probes`,
  );
}

await server.metrics();
await measure('No edit', async () => {});
await measure('An item edited', () =>
  server.api('item.update', { itemid: itemids[1], preprocessing: [{ type: 1, params: '2' }] }),
);
await measure('A macro added', () => server.api('usermacro.create', { hostid: templateid, macro: '{$A}', value: '1' }));
await measure('An item added', () =>
  server.api('item.create', { hostid: templateid, name: 'new', key_: 'new', type: 2, value_type: 0 }),
);
await measure('A trigger added', () =>
  server.api('trigger.create', { description: 'new', expression: 'last(/Base/new)>0' }),
);
await measure('An item deleted', () => server.api('item.delete', [itemids[2]]));
