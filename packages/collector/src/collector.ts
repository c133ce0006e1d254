import { join } from 'node:path';
import { type Bus, type CollectorWatermark, decode, type Heartbeat } from '@tocsin/bus';
import {
  Mibs,
  PassiveAgents,
  type Poller,
  type PollerOptions,
  type Pollers,
  runCommand,
  sitePollers,
} from '@tocsin/checks';
import { ItemType, parseDuration, type RemoteTask } from '@tocsin/model';
import type { TrapperRequest } from '@tocsin/protocol';
import { sleep } from '@tocsin/runtime';
import { ScriptPool } from '@tocsin/scripting';
import { BackgroundJob, type Service } from '@tocsin/service';
import { type BufferEntry, BufferWriter } from './buffer/buffer-writer.ts';
import { DiskBuffer } from './buffer/disk-buffer.ts';
import { LogPositions } from './buffer/log-positions.ts';
import { TimestampAllocator } from './buffer/timestamp-allocator.ts';
import type { CollectorConfig } from './collector-config.ts';
import { HostLookup } from './host-lookup.ts';
import { countLate } from './internal/cluster-metrics.ts';
import { answerInternal, type InternalStats } from './internal/items.ts';
import { answerStats } from './internal/stats.ts';
import type { ListenerOptions, Listeners } from './listeners.ts';
import { NetworkScanner } from './network-scanner.ts';
import { Scheduler } from './scheduler/scheduler.ts';
import { Shipper } from './shipper.ts';
import { receiveTraps } from './snmp-traps.ts';
import { syslogHandler } from './syslog/handler.ts';
import { ActiveAgents } from './trapper/active-agents.ts';
import { requestHandler } from './trapper/requests.ts';
import { SenderData } from './trapper/sender-data.ts';

export interface CollectorOptions extends ListenerOptions, PollerOptions {
  readonly syslogExclude?: string;
  readonly trapCommunities?: string;
  readonly allowCommands?: boolean;
  readonly data: string;
  readonly bufferSize: number;
  readonly bufferAge: number;
  readonly pollers: number;
  readonly statsAllowed: string;
}

const QUEUE_DELAYS = ['5s', '10s', '30s', '1m', '5m', '10m'];
const LAST_SHIPMENT_MS = 3000;
const SCRIPT_THREADS = 16;

/** All that a proxy does, and that a server does for hosts without one: listen, poll, buffer and ship. */
export class Collector {
  readonly scheduler: Scheduler;
  readonly senderData: SenderData;
  readonly carryOut: (order: RemoteTask) => Promise<string>;
  readonly #since = Date.now() / 1000;
  readonly #intake: BufferWriter;
  #shipper: Shipper | undefined;
  #link: Bus | undefined;
  #deliveredThrough = 0;

  private constructor(
    private readonly service: Service,
    private readonly buffer: DiskBuffer,
    intake: BufferWriter,
    options: CollectorOptions,
    { plans, listeners, facts, pollers }: CollectorDeps,
    mibs: Mibs,
  ) {
    const { telemetry } = service;
    const { trapper, syslog, traps, tls } = listeners;
    const [scripts, agents, directory] = [
      new ScriptPool(SCRIPT_THREADS),
      new PassiveAgents(tls),
      new HostLookup(plans),
    ];
    this.#intake = intake;
    this.senderData = new SenderData(plans, intake, telemetry);
    const active = new ActiveAgents(plans, intake, this.senderData, telemetry.drops);
    const internal: Poller = ({ check, plan }) => ({
      value: answerInternal(
        check.expandedKey,
        {
          ...facts,
          interfaceError: (id) =>
            this.scheduler.availability.get(id) ?? active.errorOf(-id) ?? facts.interfaceError?.(id),
        },
        plan,
      ),
    });
    this.scheduler = new Scheduler(
      plans,
      intake,
      { ...sitePollers(options, { agents, scripts, mibs }), ...pollers, [ItemType.internal]: internal },
      options.pollers,
      telemetry,
    );
    this.carryOut = (order) =>
      order.kind === 'command'
        ? runCommand(order, plans.byId(order.hostid), agents, options)
        : plans.refresh().then(() => this.scheduler.carryOut(order));
    const scanner = new NetworkScanner(plans, intake, mibs, telemetry);

    const stats = { allowed: options.statsAllowed, answer: (request: TrapperRequest) => answerStats(request, facts) };
    trapper.serve(requestHandler(this.senderData, active, stats, telemetry), (identity) => directory.keyOf(identity));
    syslog?.serve(syslogHandler(directory, this.senderData, options.syslogExclude, telemetry.drops));
    if (traps) receiveTraps(traps, options.trapCommunities, directory, intake, mibs, telemetry.drops);

    const tidying = new BackgroundJob(telemetry, { activity: 'tidying the disk buffer', everyMs: 1000 }, () =>
      buffer.tidy(Date.now() / 1000),
    );
    this.#exposeFigures();

    service.onDrain('the collector', async () => {
      for (const part of [this.scheduler, scanner, active]) part.stop();
      traps?.close();
      await Promise.all([trapper.close(), syslog?.close(), scripts.stop()]);
      await this.#intake.commit();
      for (
        const deadline = Date.now() + LAST_SHIPMENT_MS;
        buffer.bytes > 0 && this.#link?.isConnected && Date.now() < deadline;
      ) {
        await sleep(20);
      }
      await Promise.all([this.#shipper?.stop(), tidying.stop()]);
      await buffer.close();
    });
  }

  static async start(service: Service, options: CollectorOptions, parts: CollectorDeps): Promise<Collector> {
    const [stamps, positions] = [new TimestampAllocator(), new LogPositions()];
    const limits = { maxBytes: options.bufferSize, maxAgeSeconds: options.bufferAge };
    const buffer = await DiskBuffer.open(join(options.data, 'buffer'), limits, service.telemetry.drops, (payload) => {
      const commit = decode<BufferEntry>(payload);
      stamps.restore(commit.counters);
      positions.keep(commit.positions);
    });
    const intake = new BufferWriter(buffer, stamps, positions, parts.plans, service.telemetry);
    return new Collector(service, buffer, intake, options, parts, await Mibs.load(options.mibs));
  }

  /** Until this is called, values only gather on disk. */
  shipOver(bus: Bus, source: string): void {
    this.#link = bus;
    this.#shipper = new Shipper(this.buffer, bus, source, this.service.telemetry);
    this.#intake.onCommit = this.#shipper.wake;
  }

  report(): { progress: CollectorWatermark; queue: NonNullable<Heartbeat['queue']> } {
    const hasNothingToSend = this.#intake.isEmpty && this.buffer.bytes === 0;
    const through = hasNothingToSend ? Date.now() / 1000 : (this.#shipper?.deliveredThrough ?? 0);
    this.#deliveredThrough = Math.max(this.#deliveredThrough, through);
    return {
      progress: { since: this.#since, deliveredThrough: this.#deliveredThrough },
      queue: this.scheduler.queue(),
    };
  }

  #exposeFigures(): void {
    const { telemetry } = this.service;
    telemetry.metric('values_collected_total', () => this.#intake.collected);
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

export interface CollectorDeps {
  readonly plans: CollectorConfig;
  readonly listeners: Listeners;
  readonly facts: InternalStats;
  /** For the checks that only a server can do. */
  readonly pollers?: Pollers;
}
