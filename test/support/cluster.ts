import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { startBalancer } from './balancer.ts';
import { startClickHouse } from './clickhouse.ts';
import { Link } from './link.ts';
import { startNats } from './nats.ts';
import { onCleanUp } from './programs.ts';
import { Tocsin } from './tocsin.ts';

const NATS_PASSWORD = 'inner secret';

/** Separate processes on loopback: NATS with TLS, ClickHouse, servers, workers, and proxies behind links. */
export class Cluster {
  readonly servers = [];
  readonly workers = [];
  readonly proxies = [];

  static async start({ natsNodes = 1, servers = 2, workers = 2, proxies = 2, partitions = 8, serverFlags = [] } = {}) {
    const [nats, clickhouse] = await Promise.all([
      startNats({ nodes: natsNodes, password: NATS_PASSWORD }),
      startClickHouse(),
    ]);
    const cluster = Object.assign(new Cluster(), { nats, clickhouse });
    const setup = ['--partitions', String(partitions), '--replicas', String(natsNodes), '--queue-size', '1G'];
    const startMany = (count, start) => Promise.all(Array.from({ length: count }, (_, index) => start(index)));
    await Promise.all([
      startMany(servers, async () =>
        cluster.servers.push(await cluster.#startEngine('server', [...setup, ...serverFlags])),
      ),
      startMany(workers, () => cluster.addWorker()),
    ]);
    await startMany(proxies, (index) => cluster.addProxy(`site-${index + 1}`));
    return cluster;
  }

  async addWorker(flags = []) {
    this.workers.push(await this.#startEngine('worker', flags));
    return this.workers.at(-1);
  }

  async addProxy(name) {
    const links = await Promise.all(this.nats.servers.map(({ port }) => Link.to(port)));
    const proxy = await this.servers[0].startProxy(name, [
      '--nats',
      links.map(({ port }) => `tls://127.0.0.1:${port}`).join(),
    ]);
    this.proxies.push(Object.assign(proxy, { links }));
    return proxy;
  }

  /** A client like that of one server, whose every request goes to the next server that is running. */
  async behindBalancer() {
    const http = await startBalancer(
      this.servers.map((server) => server.http),
      { isHttp: true },
    );
    const trapper = await startBalancer(this.servers.map((server) => server.trapper));
    return Object.assign(new Tocsin(), { http, trapper, url: `http://${http}/api_jsonrpc.php` });
  }

  /** The test's own connection to NATS, as the user of the servers. */
  async connect() {
    const tls = { ca: this.nats.ca, checkServerIdentity: () => undefined };
    const nats = await connect({ servers: this.nats.url.split(','), user: 'tocsin', pass: NATS_PASSWORD, tls });
    onCleanUp(() => nats.close());
    return { nats, manager: await jetstreamManager(nats) };
  }

  #startEngine(role, flags) {
    return Tocsin.started(role, [...this.nats.flags, '--clickhouse', this.clickhouse.url, '--threads', '1', ...flags]);
  }
}
