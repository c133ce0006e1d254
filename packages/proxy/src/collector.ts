import { join } from 'node:path';
import { type Bus, decode, type Progress, type Report } from '@tocsin/bus';
import { answerInternal, answerStats, countLate, type Facts, type Plans, pollAgent, type Pollers, requestHandler, Scheduler, type TrapperListener } from '@tocsin/checks';
import { ItemType, parseDuration } from '@tocsin/model';
import { Loop, pause, type Service } from '@tocsin/telemetry';
import { DiskBuffer } from './buffer/disk-buffer.ts';
import { type Commit, Intake } from './intake.ts';
import { Shipper } from './shipper.ts';
import { Stamps } from './stamps.ts';

export interface CollectorOptions {
  readonly data: string;
  readonly bufferSize: number;
  readonly bufferAge: number;
  readonly pollers: number;
  readonly statsAllowed: string;
}

const QUEUE_DELAYS = ['5s', '10s', '30s', '1m', '5m', '10m'];
const LAST_SHIPMENT_MS = 3000;

/** All that a proxy does, and that a server does for hosts without one: listen, poll, buffer and ship. */
export class Collector {
  readonly scheduler: Scheduler;
  readonly #since = Date.now() / 1000;
  readonly #intake: Intake;
  #shipper: Shipper | undefined;
  #link: Bus | undefined;
  #deliveredThrough = 0;

  private constructor(
    private readonly service: Service,
    private readonly buffer: DiskBuffer,
    stamps: Stamps,
    options: CollectorOptions,
    { plans, trapper, facts, pollers }: CollectorParts,
  ) {
    const { telemetry } = service;
    this.#intake = new Intake(buffer, stamps, plans, telemetry);
    this.scheduler = new Scheduler(
      plans,
      this.#intake,
      {
        ...pollers,
        [ItemType.agent]: pollAgent,
        [ItemType.internal]: ({ check, plan }) => ({ value: answerInternal(check.expandedKey, facts, plan) }),
      },
      options.pollers,
      telemetry,
    );
    const stats = {
      allowed: options.statsAllowed,
      answer: (request: Parameters<typeof answerStats>[0]) => answerStats(request, facts),
    };
    trapper.serve(requestHandler(plans, this.#intake, stats, telemetry));
    const tidying = new Loop(telemetry, { activity: 'tidying the disk buffer', everyMs: 1000 }, () =>
      buffer.tidy(Date.now() / 1000),
    );
    this.#exposeFigures();

    service.onDrain('the collector', async () => {
      this.scheduler.stop();
      await trapper.close();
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
    const stamps = new Stamps();
    const limits = { maxBytes: options.bufferSize, maxAgeSeconds: options.bufferAge };
    const buffer = await DiskBuffer.open(join(options.data, 'buffer'), limits, service.telemetry.drops, (payload) =>
      stamps.restore(decode<Commit>(payload).counters),
    );
    return new Collector(service, buffer, stamps, options, parts);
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
  readonly trapper: TrapperListener;
  readonly facts: Facts;
  /** For the checks that only a server can do. */
  readonly pollers?: Pollers;
}
