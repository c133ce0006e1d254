import {
  Bus,
  type BusOptions,
  type CollectorWatermark,
  type Member,
  Membership,
  SERVER_SOURCE,
  sourceOf,
} from '@tocsin/bus';
import { ReplicatedConfig, WorkerConfig } from '@tocsin/config';
import { Connectors } from '@tocsin/connectors';
import { Engine, type EngineOptions } from '@tocsin/engine';
import { VERSION } from '@tocsin/model';
import type { Service } from '@tocsin/service';
import { type Database, Storage } from '@tocsin/storage';
import { prepareClickHouse } from './prepare-clickhouse.ts';
import { ProxyHeartbeats } from './proxy-heartbeats.ts';

/** How to reach NATS and ClickHouse. */
export interface Backends {
  readonly nats: BusOptions;
  readonly database: Database;
}

interface NodeOptions extends EngineOptions {
  /** The folder of the client certificates that connectors use. */
  readonly keys?: string;
}

/**
 * What servers and workers have in common: the bus, the configuration, storage, the membership and an engine. A program
 * calls `connect`, waits until the installation is set up, and then calls `join`.
 */
export class ClusterNode {
  readonly config: ReplicatedConfig;
  readonly membership: Membership;
  readonly proxyHeartbeats: ProxyHeartbeats;
  readonly engine: Engine;
  readonly connectors: Connectors;
  /** Its history is at most a second behind the engines. */
  readonly storage: Storage;

  private constructor(
    private readonly service: Service,
    readonly bus: Bus,
    database: Database,
    private readonly options: NodeOptions,
  ) {
    this.config = service.role === 'worker' ? new WorkerConfig(bus) : new ReplicatedConfig(bus);
    this.membership = new Membership(bus);
    this.proxyHeartbeats = new ProxyHeartbeats(bus, this.config);
    this.connectors = new Connectors(this.config, service.telemetry, options.keys);
    const { config, membership, connectors } = this;
    this.engine = new Engine(options, {
      bus,
      config,
      storage: new Storage(database),
      membership,
      connectors,
      collectors: () => this.#collectorWatermarks(),
      fail: (reason) => service.fail(reason),
    });
    this.storage = new Storage(database, this.engine.flush.forReader);
    service.onDrain('the connectors', () => connectors.drain());
    service.onDrain('the membership', () => membership.leave());
    service.onDrain('the engine', () => this.engine.drain());
  }

  /** Connects to NATS and migrates ClickHouse. If ClickHouse is down, the migration is retried in the background. */
  static async connect(service: Service, { nats, database }: Backends, options: NodeOptions): Promise<ClusterNode> {
    const { telemetry, signal } = service;
    const bus = await Bus.connect(nats, telemetry, signal);
    service.onDrain('NATS', () => bus.close());
    bus.onElection((stream) => bus.requests.interrupt(stream));
    // A server stays ready, or a load balancer would keep agents from its trapper, which goes on buffering.
    if (service.role === 'worker')
      service.addReadinessCheck(() => (bus.isConnected ? undefined : 'NATS is not connected'));
    const node = new ClusterNode(service, bus, database, options);
    await prepareClickHouse(service, database);
    return node;
  }

  /** Joins the membership and starts the engine. `serverStatus` adds what only a server has to its heartbeat. */
  async join(serverStatus: () => Pick<Member, 'progress' | 'queue' | 'alertsUnderWay'> = () => ({})): Promise<void> {
    const { telemetry, role } = this.service;
    // The memory that this frees is then used for the partitions.
    if (this.config instanceof WorkerConfig) this.config.pack();
    this.service.onDrain('the config journal', this.config.journal.follow());
    await this.membership.join(this.service.signal, () => ({
      ...serverStatus(),
      role: role as Member['role'],
      version: VERSION,
      threads: this.options.threads,
      startedAt: telemetry.startedAt,
      partitions: this.engine.partitions,
      isDraining: this.service.phase === 'draining',
      vitals: telemetry.snapshot(),
      drops: telemetry.drops.recent,
      slowItems: this.engine.slowItems,
    }));
    this.engine.start();
  }

  /** The watermarks by source. Any server may hold a value of a host without a proxy, so they count as the slowest. */
  #collectorWatermarks(): Map<string, CollectorWatermark> {
    const collectors = new Map<string, CollectorWatermark>();
    for (const [proxyid, { progress }] of this.proxyHeartbeats.latest)
      collectors.set(sourceOf(this.config.tables.proxy.get(proxyid).name), progress);
    const servers = this.membership.members.flatMap(({ progress }) => progress ?? []);
    if (servers.length > 0) {
      const minOf = (field: keyof CollectorWatermark): number =>
        Math.min(...servers.map((progress) => progress[field]));
      collectors.set(SERVER_SOURCE, { since: minOf('since'), deliveredThrough: minOf('deliveredThrough') });
    }
    return new Map([...collectors].filter(([, { deliveredThrough }]) => deliveredThrough > 0));
  }
}
