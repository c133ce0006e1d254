import { join } from 'node:path';
import { AgentChannel, type Bus, type CollectorWatermark, decode, type Heartbeat } from '@tocsin/bus';
import {
  createPollers,
  mainEndpoint,
  Mibs,
  ParserPool,
  PassiveAgents,
  type Poller,
  type PollerOptions,
  type Pollers,
  runCommand,
} from '@tocsin/checks';
import {
  activeAgentInterfaceId,
  type CommandTask,
  InterfaceType,
  ItemType,
  parseDuration,
  parseItemKey,
  type Probe,
  type RemoteTask,
} from '@tocsin/model';
import { every, sleep } from '@tocsin/runtime';
import { ScriptPool } from '@tocsin/scripting';
import { BackgroundJob, type Service, watchDiskSpace } from '@tocsin/service';
import type { BufferEntry } from './buffer/buffer-entry.ts';
import { BufferWriter } from './buffer/buffer-writer.ts';
import { DiskBuffer } from './buffer/disk-buffer.ts';
import { LogPositions } from './buffer/log-positions.ts';
import { TimestampAllocator } from './buffer/timestamp-allocator.ts';
import { type ClusterDeps, joinCluster } from './cluster/join-cluster.ts';
import type { OtherServers } from './cluster/other-servers.ts';
import { ValueOrder } from './cluster/value-order.ts';
import type { CollectorConfig } from './collector-config.ts';
import { HostLookup } from './host-lookup.ts';
import { countLate } from './internal/cluster-metrics.ts';
import { type InternalStats, readInternalItem } from './internal/items.ts';
import { answerStats, askForStats } from './internal/stats.ts';
import type { ListenerOptions, Listeners } from './listeners.ts';
import { NetworkScanner } from './network-scanner.ts';
import { Scheduler } from './scheduler/scheduler.ts';
import { Shipper } from './shipper/shipper.ts';
import { createSyslogHandler } from './syslog/handler.ts';
import { ActiveAgents } from './trapper/active-agents.ts';
import { createRequestHandler, type StatsSource } from './trapper/requests.ts';
import { ValueReceiver } from './trapper/value-receiver.ts';
import { receiveTraps } from './traps/receiver.ts';
import { TrapItems } from './traps/trap-items.ts';

export interface CollectorOptions extends ListenerOptions, PollerOptions {
  readonly syslogExclude?: string;
  readonly trapCommunities?: string;
  readonly allowCommands?: boolean;
  readonly bufferSize: number;
  readonly bufferAge: number;
  readonly pollers: number;
  readonly statsAllowed: string;
}

interface CollectorDeps {
  readonly config: CollectorConfig;
  readonly listeners: Listeners;
  readonly stats: InternalStats;
  /** Pollers for the item types that only a server can collect. */
  readonly pollers?: Pollers;
  /** Absent on a proxy. */
  readonly cluster?: ClusterDeps;
}

const QUEUE_DELAYS = ['5s', '10s', '30s', '1m', '5m', '10m'];
/** How long a shutdown waits for the disk buffer to empty. The rest is shipped after the next start. */
const FINAL_SHIPPING_MS = 3000;
const SCRIPT_THREADS = 16;
/** How often a server tells the others which of their active agents it has heard from. */
const SHARE_AGENTS_MS = 500;

/**
 * The start of every value's path. A proxy runs a collector, and so does a server for the hosts without a proxy.
 *
 *     Scheduler (polled checks)         ─┐
 *     ValueReceiver (trapper, syslog)    ├─▶ BufferWriter ─▶ DiskBuffer ─▶ Shipper ─▶ JetStream
 *     SNMP traps, NetworkScanner        ─┘
 */
export class Collector {
  readonly scheduler: Scheduler;
  readonly receiver: ValueReceiver;
  readonly #startedAt = Date.now() / 1000;
  readonly #config: CollectorConfig;
  readonly #stats: InternalStats;
  readonly #passiveAgents: PassiveAgents;
  readonly #activeAgents: ActiveAgents;
  #shipper: Shipper | undefined;
  #bus: Bus | undefined;
  #deliveredThrough = 0;

  /** Opens the disk buffer, restores the state that was stored in it, and starts to poll and listen. */
  static async start(service: Service, options: CollectorOptions, deps: CollectorDeps): Promise<Collector> {
    const timestamps = new TimestampAllocator();
    const positions = new LogPositions();
    const limits = { maxBytes: options.bufferSize, maxAgeSeconds: options.bufferAge };
    const buffer = await DiskBuffer.open(join(options.data, 'buffer'), limits, service.telemetry.drops, (payload) => {
      const entry = decode<BufferEntry>(payload);
      timestamps.restore(entry.counters);
      positions.restore(entry.positions);
    });
    watchDiskSpace(service, options.data);
    const writer = new BufferWriter(buffer, timestamps, positions, deps.config, service.telemetry);
    const otherServers = deps.cluster && (await joinCluster(service, deps.cluster, writer));
    return new Collector(service, buffer, writer, options, deps, await Mibs.load(options.mibs), otherServers);
  }

  private constructor(
    private readonly service: Service,
    private readonly buffer: DiskBuffer,
    private readonly writer: BufferWriter,
    private readonly options: CollectorOptions,
    deps: CollectorDeps,
    mibs: Mibs,
    otherServers: OtherServers | undefined,
  ) {
    const { telemetry } = service;
    this.#config = deps.config;
    this.#passiveAgents = new PassiveAgents(deps.listeners.tls);
    this.#stats = deps.stats;

    const scripts = new ScriptPool(SCRIPT_THREADS);
    const parsers = new ParserPool();
    const pollers = {
      ...createPollers(options, { agents: this.#passiveAgents, scripts, parsers, mibs }),
      ...deps.pollers,
      [ItemType.internal]: this.#internalPoller(),
    };
    this.scheduler = new Scheduler(this.#config, writer, pollers, options.pollers, telemetry);
    const order = otherServers && new ValueOrder(otherServers, (isUrgent) => this.#shipper?.waitUntilShipped(isUrgent));
    this.receiver = new ValueReceiver(this.#config, writer, this.scheduler.activeItems, telemetry, order);
    this.#activeAgents = new ActiveAgents(this.#config, writer, this.receiver, telemetry.drops, otherServers);
    if (otherServers) service.onDrain('the other servers', otherServers.start());
    const scanner = new NetworkScanner(this.#config, writer, mibs, telemetry);
    const closeListeners = this.#serveListeners(deps, mibs);

    const cleanup = new BackgroundJob(telemetry, { activity: 'tidying the disk buffer', everyMs: 1000 }, () =>
      buffer.cleanUp(Date.now() / 1000),
    );
    this.#registerMetrics();

    service.onDrain('the collector', async () => {
      for (const source of [this.scheduler, scanner, this.#activeAgents.heartbeats]) source.stop();
      await Promise.all([closeListeners(), scripts.stop(), parsers.stop()]);
      await writer.commit();
      await this.#waitUntilShipped();
      await Promise.all([this.#shipper?.stop(), cleanup.stop()]);
      await buffer.close();
    });
  }

  /** Sends a probe along the path of a value. */
  sendProbe(stream: number, probe: Probe): void {
    this.writer.report(stream, probe);
  }

  /** Starts to send the disk buffer to JetStream. Until then, values accumulate on disk. */
  startShipping(bus: Bus, source: string): void {
    this.#bus = bus;
    this.#shipper = new Shipper(this.buffer, bus, source, this.service.telemetry, () => this.writer.nextTick());
    this.writer.onCommit = this.#shipper.wake;
  }

  /** Shares the commands and the queue of active agents with the other servers. Returns a function that stops it. */
  shareActiveAgents(bus: Bus): () => void {
    const channel = new AgentChannel(bus);
    const { commands } = this.#activeAgents;
    const { activeItems } = this.scheduler;
    commands.otherServers = channel;
    const stopListening = channel.onNotice((notice) => {
      if (notice.kind === 'heard') activeItems.heardElsewhere(notice.hostids);
      if (notice.kind === 'waiting') commands.offer(notice.hostid, notice.id, notice.timeoutMs);
      if (notice.kind === 'result') commands.finish(notice);
    });
    const stopTelling = every(SHARE_AGENTS_MS, () => {
      const hostids = activeItems.takeHeardForOthers();
      if (hostids.length > 0) channel.notify({ kind: 'heard', hostids });
    });
    return () => {
      stopListening();
      stopTelling();
    };
  }

  /** Runs a remote command, an item test or an "execute now" check, and resolves with its output. */
  async runTask(task: RemoteTask): Promise<string> {
    if (task.kind === 'command') return this.#runCommand(task);
    await this.#config.refresh();
    return this.scheduler.runTask(task);
  }

  /** The collector's fields of a Heartbeat: its watermark, and its queue of late checks. */
  heartbeatFields(): { progress: CollectorWatermark; queue: NonNullable<Heartbeat['queue']> } {
    const hasNothingToSend = this.writer.isEmpty && this.buffer.bytes === 0;
    const through = hasNothingToSend ? Date.now() / 1000 : (this.#shipper?.deliveredThrough ?? 0);
    this.#deliveredThrough = Math.max(this.#deliveredThrough, through);
    return {
      progress: { since: this.#startedAt, deliveredThrough: this.#deliveredThrough },
      queue: this.scheduler.queue(),
    };
  }

  /** As in Zabbix, an agent that is known to be active gets its commands that way, unless it is known to be passive too. */
  #runCommand(task: CommandTask): Promise<string> {
    const plan = this.#config.planById(task.hostid);
    const endpoint = plan && mainEndpoint(plan, InterfaceType.agent);
    const isPassive = endpoint !== undefined && this.#interfaceError(endpoint.interfaceid) === '';
    const isActive =
      this.#interfaceError(activeAgentInterfaceId(task.hostid)) === '' &&
      !this.#activeAgents.heartbeats.isTooOldForCommands(task.hostid);
    const runOnActive = isActive && !isPassive ? () => this.#activeAgents.commands.run(task) : undefined;
    return runCommand(task, plan, { passive: this.#passiveAgents, runOnActive }, this.options);
  }

  /** What this collector has seen of an interface is newer than what the cluster has recorded. */
  #interfaceError(interfaceid: number): string | undefined {
    return (
      this.scheduler.availability.get(interfaceid) ??
      // A negative id stands for the active agent of that host.
      this.#activeAgents.heartbeats.errorOf(-interfaceid) ??
      this.#stats.interfaceError?.(interfaceid)
    );
  }

  #internalPoller(): Poller {
    const interfaceError = (interfaceid: number): string | undefined => this.#interfaceError(interfaceid);
    return async ({ check, plan }) => {
      const { name, parameters } = parseItemKey(check.expandedKey);
      if (name !== 'zabbix') return { error: 'The key of an internal item is zabbix[…].' };
      if (parameters[0] === 'stats') return { value: await askForStats(parameters.slice(1), check.timeoutSeconds) };
      return readInternalItem(parameters, { ...this.#stats, interfaceError }, plan);
    };
  }

  /** Returns a function that closes the listeners, and resolves when what they have received is handled. */
  #serveListeners(deps: CollectorDeps, mibs: Mibs): () => Promise<void> {
    const { trapper, syslog, traps } = deps.listeners;
    const { telemetry } = this.service;
    const { statsAllowed, syslogExclude, trapCommunities } = this.options;
    const hostLookup = new HostLookup(this.#config);
    const statsSource: StatsSource = { allowed: statsAllowed, answer: (request) => answerStats(request, deps.stats) };
    const handler = createRequestHandler(this.receiver, this.#activeAgents, statsSource, telemetry);
    trapper.serve(handler, (identity) => hostLookup.findPsk(identity));
    // These threads are apart from the pollers', whose jobs can take far longer.
    const parsers = new ParserPool();
    syslog?.serve(createSyslogHandler(hostLookup, this.receiver, syslogExclude, parsers, telemetry.drops));
    const trapItems = new TrapItems(this.#config, this.writer, parsers, telemetry.drops);
    const closeTraps = traps && receiveTraps(traps, trapCommunities, hostLookup, trapItems, mibs, telemetry.drops);
    return async () => {
      await Promise.all([trapper.close(), syslog?.close(), closeTraps?.()]);
      // Work that still waits for a thread now fails at once, and stores what it has.
      await parsers.stop();
    };
  }

  async #waitUntilShipped(): Promise<void> {
    const deadline = Date.now() + FINAL_SHIPPING_MS;
    while (this.buffer.bytes > 0 && this.#bus?.isConnected && Date.now() < deadline) await sleep(20);
  }

  #registerMetrics(): void {
    const { telemetry } = this.service;
    telemetry.metric('values_collected_total', () => this.writer.collected);
    telemetry.metric('values_shipped_total', () => this.#shipper?.shipped ?? 0);
    telemetry.metric('values_required_per_second', () => this.scheduler.requiredPerSecond);
    telemetry.metric('buffer_values', () => this.buffer.values);
    telemetry.metric('buffer_bytes', () => this.buffer.bytes);
    telemetry.metric('buffer_limit_bytes', () => this.buffer.limits.maxBytes);
    telemetry.metric('queue_items', () => {
      const queue = this.scheduler.queue();
      return Object.fromEntries(QUEUE_DELAYS.map((delay) => [delay, countLate(queue, parseDuration(delay)!)]));
    });
  }
}
