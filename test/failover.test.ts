// The bus and the membership against real NATS, without the services around them.
import { afterAll, afterEach, expect, test } from 'vitest';
import { Bus, Membership, ValueStream } from '../packages/bus/dist/index.js';
import { createLogger, Telemetry } from '../packages/telemetry/dist/index.js';
import { Link } from './support/link.ts';
import { startNats } from './support/nats.ts';
import { cleanUp, until } from './support/programs.ts';

const telemetry = new Telemetry(createLogger({ logLevel: 'silent', logFormat: 'text' }));
const { signal } = new AbortController();
const buses = [];

afterEach(() => Promise.all(buses.splice(0).map(({ nats }) => nats.close())));
afterAll(cleanUp);

async function connect(url) {
  buses.push(await Bus.connect({ url }, telemetry, signal));
  return buses.at(-1);
}

/** `verdicts` has each answer that `isLeader` has given. */
async function join(url, role, startedAt) {
  const membership = new Membership(await connect(url));
  const verdicts = new Set();
  membership.onChange(() => verdicts.add(membership.isLeader));
  const member = { role, startedAt, partitions: [], isDraining: false };
  await membership.join(signal, () => member);
  return Object.assign(membership, { member, verdicts });
}

test('a server does not lead before it has heard a slow leader, nor before that has stopped', async () => {
  const { url, servers } = await startNats();
  const link = await Link.to(servers[0].port);
  const leader = await join(`nats://127.0.0.1:${link.port}`, 'server', 2);
  expect(leader.isLeader).toBe(true);
  leader.setLeading(true);
  await join(url, 'worker', 3);

  link.roundTripMs = 1500;
  // Its clock is behind, too.
  const newcomer = await join(url, 'server', 1);
  expect(newcomer.servers.map(({ id }) => id)).toEqual([leader.id, newcomer.id]);

  leader.member.isDraining = true;
  await expect.poll(() => newcomer.servers).toHaveLength(1);
  expect([...newcomer.verdicts]).toEqual([false]);
  leader.setLeading(false);
  await expect.poll(() => newcomer.isLeader).toBe(true);
});

test('a heartbeat that arrives after newer ones changes nothing', async () => {
  const { url } = await startNats();
  const { nats } = await connect(url);
  const heartbeats = [];
  const leader = await join(url, 'server', 1);
  nats.subscribe('tocsin.members', { callback: (_, { data }) => heartbeats.push(data) });
  await nats.flush();
  const other = await join(url, 'server', 2);
  await expect.poll(() => leader.servers.length === 2 && leader.isLeader).toBe(true);

  leader.verdicts.clear();
  other.verdicts.clear();
  // The first is the roll call of the other server, which looks like its farewell.
  for (const heartbeat of heartbeats.splice(0)) nats.publish('tocsin.members', heartbeat);
  await nats.flush();
  await Promise.all(buses.map((bus) => bus.nats.flush()));
  expect([...leader.verdicts, ...other.verdicts]).toEqual([]);
});

test('a request ends with its connection, and a new one waits for the next', async () => {
  const { url, servers } = await startNats();
  const bus = await connect(url);
  const stream = new ValueStream(bus, 0);
  await stream.ensure(1, 2 ** 20);
  const publish = () => stream.publish('server', new Uint8Array(1), 600_000);

  servers[0].signal('SIGSTOP');
  const lost = publish().catch(({ message }) => message);
  await servers[0].stop('SIGKILL');
  expect(await lost).toBe('the connection to NATS was lost');
  const held = publish();
  servers[0].start();
  expect(await held).toBe(1);
});

test("a paused NATS node is left, and what waits for its stream ends with the stream's election", async () => {
  const { servers } = await startNats({ nodes: 3 });
  const urlOf = ({ port }) => `nats://127.0.0.1:${port}`;
  const first = await connect(urlOf(servers[0]));
  const succeeds = (work) =>
    until(String(work), () =>
      work().then(
        () => true,
        () => false,
      ),
    );
  await succeeds(() => new ValueStream(first, 0).ensure(3, 2 ** 20));
  await succeeds(() => new ValueStream(first, 0).publish('server', new Uint8Array(1)));
  const { cluster } = await first.manager.streams.info('TOCSIN_VALUES_0');
  const paused = servers[Number(cluster.leader.at(-1))];
  const others = servers.filter((server) => server !== paused);

  const bystander = await connect(urlOf(others[0]));
  bystander.onElection((name) => bystander.requests.interrupt(name));
  await bystander.nats.flush();
  // The client picks a node at random.
  const victim = await until('a connection to the leader', async () => {
    const bus = await connect(servers.map(urlOf).join());
    return bus.nats.info.port === paused.port && bus;
  });

  paused.signal('SIGSTOP');
  const lost = new ValueStream(bystander, 0)
    .publish('server', new Uint8Array(1), 600_000)
    .catch(({ message }) => message);
  // More than the socket takes, so that it cannot be closed in good order.
  for (let megabytes = 0; megabytes < 20; megabytes++) victim.nats.publish('ballast', new Uint8Array(1e6));
  await expect.poll(() => others.map(({ port }) => port).includes(victim.nats.info?.port)).toBe(true);
  expect(await lost).toBe('the stream TOCSIN_VALUES_0 has changed its leader');
  // A third of these first go to the paused node.
  const reads = await Promise.all(Array.from({ length: 20 }, () => new ValueStream(bystander, 0).read(1)));
  expect(reads.map(({ batches }) => batches[0].sequence)).toEqual(Array(20).fill(1));
});
