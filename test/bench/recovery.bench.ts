// The time from the pause or death of one process until alerts flow again. Right after each fault, a value is sent to
// every partition, through a server and through a proxy. The time ends when the last of their messages has arrived.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { messageOperation, webhook } from '../support/action-fixtures.ts';
import { Cluster } from '../support/cluster.ts';
import { startWebService } from '../support/mock-services.ts';
import { recentLogs, until } from '../support/programs.ts';
import { range } from './load.ts';

const PARTITIONS = 6;
const cluster = await Cluster.start({ natsNodes: 3, workers: 1, proxies: 1, partitions: PARTITIONS });
const { servers, workers, proxies, nats, clickhouse } = cluster;
const [api] = servers;
const [proxy] = proxies;
const { manager } = await cluster.connect();

const pager = await startWebService();
const mediatypeid = await api.create('mediatype', webhook('Pager', pager.url));
await api.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'x' }] });
await api.create('action', {
  name: 'Page',
  eventsource: 0,
  filter: { evaltype: 0, conditions: [{ conditiontype: 3, operator: 2, value: 'round' }] },
  operations: [messageOperation(1, '{EVENT.NAME}')],
});

/** Hosts with consecutive ids, and so one in each partition. */
async function createHosts(prefix, fields) {
  const hosts = range(PARTITIONS).map((n) => `${prefix}${n}`);
  const groups = [{ groupid: await api.create('hostgroup', { name: prefix }) }];
  const { hostids } = await api.api(
    'host.create',
    hosts.map((host) => ({ host, groups, ...fields })),
  );
  await api.api(
    'item.create',
    hostids.map((hostid) => ({ hostid, name: 'k', key_: 'k', type: 2, value_type: 3 })),
  );
  const description = 'round {ITEM.VALUE} of {HOST.HOST}';
  await api.api(
    'trigger.create',
    hosts.map((host) => ({ description, expression: `last(/${host}/k)>=0`, type: 1 })),
  );
  return hosts;
}
const directHosts = await createHosts('direct', {});
const remoteHosts = await createHosts('remote', { monitored_by: 1, proxyid: proxy.proxyid });
await until('the proxy to have its hosts', async () => {
  const { failed } = await proxy.send({ host: remoteHosts.at(-1), key: 'k', value: 0 });
  return failed === 0;
});

const subjectOf = ({ body }) => JSON.parse(body).subject;
let rounds = 0;

/** Resolves with the seconds until the last message, for the values through the server and those through the proxy. */
async function alertFromEveryHost(server) {
  const value = ++rounds;
  const start = performance.now();
  const through = async (collector, hosts) => {
    await collector.send(...hosts.map((host) => ({ host, key: 'k', value })));
    const messages = () =>
      hosts.map((host) => pager.requests.find((request) => subjectOf(request) === `round ${value} of ${host}`));
    await until('the messages', () => messages().every(Boolean));
    return (Math.max(...messages().map(({ at }) => at)) - start) / 1000;
  };
  return Promise.all([through(server, directHosts), through(proxy, remoteHosts)]);
}

const metricOf = (services, name) =>
  Promise.all(services.map(async (service) => (await service.metrics())[`tocsin_${name}`]));

/** Resolves with the leader, once the cluster is whole and has sent alerts. */
async function settle() {
  await until('every replica', async () => {
    const streams = await manager.streams
      .list()
      .next()
      .catch(() => []);
    const isWhole = ({ cluster: { leader, replicas } }) => leader && replicas.every(({ current }) => current);
    return streams.length > 0 && streams.every(isWhole);
  });
  await until('an even share of the partitions', async () =>
    (await metricOf([...servers, ...workers], 'partitions_owned')).every((owned) => owned === PARTITIONS / 3),
  );
  await alertFromEveryHost(api);
  await until('the messages to be recorded', async () => (await metricOf(servers, 'alerts_waiting')).join() === '0,0');
  return until('a leader', async () => servers[(await metricOf(servers, 'leader')).indexOf(1)]);
}

/** The NATS node that a service is connected to. `ports` are where the service reaches each node. */
function natsNodeOf({ child: { pid } }, ports) {
  const sockets = readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return [];
    }
  });
  const remotePorts = readFileSync('/proc/net/tcp', 'utf8')
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => sockets.includes(`socket:[${fields[9]}]`))
    .map((fields) => parseInt(fields[2].split(':')[1], 16));
  return nats.servers[ports.findIndex(({ port }) => remotePorts.includes(port))];
}

async function statusStreamLeader() {
  const { cluster: replication } = await manager.streams.info('TOCSIN_STATUS');
  return nats.servers[Number(replication.leader.split('-').at(-1))];
}

const BOTH = ['SIGSTOP', 'SIGKILL'];
const FAULTS = [
  ['the leader', BOTH, (leader) => leader],
  ['another server', BOTH, (leader) => servers.find((server) => server !== leader)],
  ['a worker', BOTH, () => workers[0]],
  ['the NATS node that leads the status stream', BOTH, statusStreamLeader],
  ["the leader's NATS node", ['SIGSTOP'], (leader) => natsNodeOf(leader, nats.servers)],
  ["the proxy's NATS node", ['SIGSTOP'], () => natsNodeOf(proxy, proxy.links)],
  ['ClickHouse', BOTH, () => clickhouse],
];

for (const [name, signals, choose] of FAULTS) {
  for (const signal of signals) {
    const victim = await choose(await settle());
    await (signal === 'SIGKILL' ? victim.stop(signal) : victim.signal(signal));
    const [direct, remote] = await alertFromEveryHost(servers.find((server) => server !== victim)).catch((error) => {
      throw new Error(`${error.message} after ${signal} of ${name}\n${recentLogs()}`);
    });
    console.log(
      `${signal} of ${name}: ${direct.toFixed(1)} s through a server, ${remote.toFixed(1)} s through a proxy`,
    );
    if (signal === 'SIGSTOP') await victim.signal('SIGCONT');
    else await (victim.ready ? victim.ready() : victim.start());
  }
}
const subjects = pager.requests.map(subjectOf);
console.log(`${subjects.length - new Set(subjects).size} of ${subjects.length} messages were repeats`);
