// JetStream's syncs a second as sites are added. Each simulated site ships a value to every partition four times a
// second, through the servers' relay, or straight to the streams as a proxy does when no server answers.
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { decodeToken, encodeBatches, sendThroughRelay, toChunks, ValueBlockBuilder, ValueStream } from '@tocsin/bus';
import { Cluster } from '../support/cluster.ts';
import { until } from '../support/programs.ts';
import { now } from '../support/tocsin.ts';
import { createHostsInBulk, createTemplate, range } from './load.ts';
import { cpuSeconds } from './measure.ts';

const PARTITIONS = 16;
const TICK_MS = 250;
const SECONDS = 10;

const cluster = await Cluster.start({ servers: 1, workers: 0, proxies: 0, partitions: PARTITIONS });
const [server] = cluster.servers;
const [nats] = cluster.nats.servers;
const enrolments = [];
for (const index of range(100)) enrolments.push(await server.api('proxy.enrol', { name: `site-${index}` }));
const { templateid } = await createTemplate(server, 'Base', { items: 1, triggers: 0 });
const hosts = await createHostsInBulk(server, PARTITIONS * enrolments.length, (index) => ({
  templates: [{ templateid }],
  proxyid: enrolments[Math.floor(index / PARTITIONS)].proxyid,
}));
const items = await server.api('item.get', {
  hostids: hosts.map(({ hostid }) => hostid),
  output: ['itemid', 'hostid'],
});
const itemOfHost = new Map(items.map(({ itemid, hostid }) => [hostid, Number(itemid)]));

const signIn = (options) =>
  connect({ servers: `127.0.0.1:${nats.port}`, tls: { ca: cluster.nats.ca, checkServerIdentity() {} }, ...options });
const sites = [];
for (const [index, { token }] of enrolments.entries()) {
  const { name, secret } = decodeToken(token);
  const connection = await signIn({ user: `proxy:${name}`, pass: secret, inboxPrefix: `_SITE.${name}` });
  const hostids = hosts.slice(index * PARTITIONS, (index + 1) * PARTITIONS).map(({ hostid }) => hostid);
  sites.push({ name, hostids, bus: { nats: connection, js: jetstream(connection) }, sequence: 0 });
}
const manager = await jetstreamManager(await signIn({ user: 'tocsin', pass: 'inner secret' }));

/** JetStream syncs once for each message that it stores. */
async function storedMessages() {
  const streams = await manager.streams.list().next();
  return streams.reduce((total, { state }) => total + state.last_seq, 0);
}

function nextBatches(site) {
  return site.hostids.map((hostid) => {
    const block = new ValueBlockBuilder();
    site.sequence++;
    block.add(itemOfHost.get(hostid), now(), site.sequence, '1');
    const [batch] = encodeBatches({ epoch: 'bench', follows: 0, chunks: toChunks(block.encode(0), site.sequence) });
    return [Number(hostid) % PARTITIONS, batch];
  });
}

const ROUTES = {
  relay: ({ bus, name }, batches) => sendThroughRelay(bus, name, batches),
  straight: ({ bus, name }, batches) =>
    Promise.all(batches.map(([partition, batch]) => new ValueStream(bus, partition).publish(name, batch, 60_000))),
};

const rows = [];
for (const [route, ship] of Object.entries(ROUTES)) {
  for (const count of [10, 30, 100]) {
    const processed = async () => (await server.metrics()).tocsin_values_processed_total;
    const before = { messages: await storedMessages(), cpu: cpuSeconds(nats.child.pid), values: await processed() };
    const start = performance.now();
    let values = 0;
    const runSite = async (site, index) => {
      await sleep((index / count) * TICK_MS);
      while (performance.now() - start < SECONDS * 1000) {
        await Promise.all([ship(site, nextBatches(site)), sleep(TICK_MS)]);
        values += PARTITIONS;
      }
    };
    await Promise.all(sites.slice(0, count).map(runSite));
    const seconds = (performance.now() - start) / 1000;
    rows.push({
      route,
      sites: count,
      'values a second': Math.round(values / seconds),
      'syncs a second': Math.round(((await storedMessages()) - before.messages) / seconds),
      'cores of NATS': Number(((cpuSeconds(nats.child.pid) - before.cpu) / seconds).toFixed(2)),
    });
    await until('every value to be processed', async () => (await processed()) >= before.values + values);
  }
}
console.table(rows);
