import { join } from 'node:path';
import { type Bus, decode, type Progress, type Report } from '@tocsin/bus';
import {
  ActiveAgents,
  answerInternal,
  answerStats,
  countLate,
  Directory,
  type Facts,
  Mibs,
  NetworkScanner,
  PassiveAgents,
  type Plans,
  type Poller,
  type PollerOptions,
  type Pollers,
  receiveTraps,
  requestHandler,
  runCommand,
  Scheduler,
  SenderData,
  sitePollers,
  syslogHandler,
} from '@tocsin/checks';
import { ItemType, type Order, parseDuration } from '@tocsin/model';
import type { TrapperRequest } from '@tocsin/protocol';
import { ScriptPool } from '@tocsin/scripting';
import { Loop, pause, type Service } from '@tocsin/telemetry';
import { DiskBuffer } from './buffer/disk-buffer.ts';
import { type Commit, Intake } from './intake.ts';
import type { ListenerOptions, Listeners } from './listeners.ts';
import { LogPositions } from './log-positions.ts';
import { Shipper } from './shipper.ts';
import { Stamps } from './stamps.ts';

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
  readonly carryOut: (order: Order) => Promise<string>;
  readonly #since = Date.now() / 1000;
  readonly #intake: Intake;
  #shipper: Shipper | undefined;
  #link: Bus | undefined;
  #deliveredThrough = 0;

  private constructor(
    private readonly service: Service,
    private readonly buffer: DiskBuffer,
    intake: Intake,
    options: CollectorOptions,
    { plans, listeners, facts, pollers }: CollectorParts,
    mibs: Mibs,
  ) {
    const { telemetry } = service;
    const { trapper, syslog, traps, tls } = listeners;
    const [scripts, agents, directory] = [new ScriptPool(SCRIPT_THREADS), new PassiveAgents(tls), new Directory(plans)];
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

    const tidying = new Loop(telemetry, { activity: 'tidying the disk buffer', everyMs: 1000 }, () =>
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
        await pause(20);
      }
      await Promise.all([this.#shipper?.stop(), tidying.stop()]);
      await buffer.close();
    });
  }

  static async start(service: Service, options: CollectorOptions, parts: CollectorParts): Promise<Collector> {
    const [stamps, positions] = [new Stamps(), new LogPositions()];
    const limits = { maxBytes: options.bufferSize, maxAgeSeconds: options.bufferAge };
    const buffer = await DiskBuffer.open(join(options.data, 'buffer'), limits, service.telemetry.drops, (payload) => {
      const commit = decode<Commit>(payload);
      stamps.restore(commit.counters);
      positions.keep(commit.positions);
    });
    const intake = new Intake(buffer, stamps, positions, parts.plans, service.telemetry);
    return new Collector(service, buffer, intake, options, parts, await Mibs.load(options.mibs));
  }

  /** Until this is called, values only gather on disk. */
  shipOver(bus: Bus, source: string): void {
    this.#link = bus;
    this.#shipper = new Shipper(this.buffer, bus, source, this.service.telemetry);
    this.#intake.onCommit = this.#shipper.wake;
  }

  report(): { progress: Progress; queue: NonNullable<Report['queue']> } {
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
    telemetry.figure('values_collected_total', () => this.#intake.collected);
    telemetry.figure('values_shipped_total', () => this.#shipper?.shipped ?? 0);
    telemetry.figure('values_required_per_second', () => this.scheduler.requiredPerSecond);
    telemetry.figure('buffer_values', () => this.buffer.values);
    telemetry.figure('buffer_bytes', () => this.buffer.bytes);
    telemetry.figure('buffer_limit_bytes', () => this.buffer.limits.maxBytes);
    telemetry.figure('queue_items', () => {
      const queue = this.scheduler.queue();
      return Object.fromEntries(QUEUE_DELAYS.map((delay) => [delay, countLate(queue, parseDuration(delay)!)]));
    });
  }
}

export interface CollectorParts {
  readonly plans: Plans;
  readonly listeners: Listeners;
  readonly facts: Facts;
  /** For the checks that only a server can do. */
  readonly pollers?: Pollers;
}
