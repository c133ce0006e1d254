import { assign, type Bus, type CollectorWatermark, JournalConflict, type Membership } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';
import { ValueType } from '@tocsin/model';
import { sleep } from '@tocsin/runtime';
import type { Storage } from '@tocsin/storage';
import { range, sum } from '@tocsin/utils';
import { EngineThread } from './engine-thread.ts';
import { HistoryWriter } from './history-writer.ts';
import { Loader } from './history/loader.ts';
import type { ThreadMetrics } from './messages.ts';
import { PartitionConsumer, type PartitionConsumerDeps } from './partition-consumer.ts';

export interface EngineOptions {
  readonly threads: number;
  readonly valueCache: number;
}

export interface EngineDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly membership: Membership;
  /** By source, what each collector last said. */
  collectors(): ReadonlyMap<string, CollectorWatermark>;
}

const HANDOVER_MS = 10_000;
const RETRY_MS = 1000;

const FLUSH_SUBJECT = 'tocsin.flush';
const FLUSH_WAIT_MS = 1500;

/** Holds this service's share of the partitions, and runs them on its threads. */
export class Engine {
  isDraining = false;
  readonly #threads: EngineThread[];
  readonly #writer: HistoryWriter;
  readonly #surroundings: PartitionConsumerDeps;
  readonly #held = new Map<number, { tenure: PartitionConsumer; ended: Promise<void>; isLeaving?: boolean }>();
  #listeningSince = Date.now() / 1000;

  constructor(
    { threads, valueCache }: EngineOptions,
    private readonly parts: EngineDeps,
  ) {
    const { bus, config, storage } = parts;
    this.#threads = range(threads).map(
      () => new EngineThread({ cacheLimitBytes: valueCache / threads }, bus.telemetry),
    );
    this.#writer = new HistoryWriter(this.#threads, storage.history, bus.telemetry);
    this.#surroundings = {
      bus,
      config,
      storage,
      writer: this.#writer,
      loader: new Loader(storage, config, { flush: this.#writer.flush }),
      horizon: () => ({
        caughtUpAt: Date.now() / 1000,
        listeningSince: this.#listeningSince,
        collectors: parts.collectors(),
      }),
    };
    bus.onLinkChange(() => (this.#listeningSince = Date.now() / 1000));
    this.#exposeFigures(valueCache);
  }

  /** Resolves once history has all that any engine has evaluated. One that is slow to answer is not waited for. */
  async flushAll(): Promise<void> {
    const { bus, membership } = this.parts;
    const options = { strategy: 'count', maxMessages: membership.members.length, maxWait: FLUSH_WAIT_MS } as const;
    for await (const _ of await bus.nats.requestMany(FLUSH_SUBJECT, '', options));
  }

  get partitions(): number[] {
    return [...this.#held.keys()];
  }

  /** To be called once this service has joined, and knows the others. */
  start(): void {
    this.parts.bus.onMessage(FLUSH_SUBJECT, (request) => this.#writer.flush().then(() => request.respond()));
    this.parts.membership.onChange(() => this.#reconcile());
    this.#reconcile();
  }

  async drain(): Promise<void> {
    this.isDraining = true;
    this.parts.membership.announce();
    this.#reconcile();
    await Promise.all(Array.from(this.#held.values(), ({ ended }) => ended));
    this.#writer.stop();
    await Promise.all(this.#threads.map((thread) => thread.stop()));
  }

  #reconcile(): void {
    const { membership, config } = this.parts;
    const { members, id: self } = membership;
    const candidates = members
      .filter(({ isDraining }) => !isDraining)
      .map(({ id, threads }) => ({ id, weight: threads }));
    const heldElsewhere = new Set(members.filter(({ id }) => id !== self).flatMap(({ partitions }) => partitions));
    const before = this.#held.size;
    assign(config.partitions, candidates).forEach((owner, partition) => {
      if (owner !== self || this.isDraining) this.#handOver(partition);
      else if (!this.#held.has(partition) && !heldElsewhere.has(partition)) this.#take(partition);
    });
    if (this.#held.size > before) membership.announce();

    // Partitions that have left may have been all of one thread's. One that is handed over comes back to the idlest.
    const loads = this.#loads();
    const isSettled = ![...this.#held.values()].some(({ isLeaving }) => isLeaving);
    if (isSettled && loads.at(-1)!.tenures.length > loads[0]!.tenures.length + 1)
      this.#handOver(loads.at(-1)!.tenures[0]!.partition);
  }

  /** The idlest thread first. */
  #loads(): { thread: EngineThread; tenures: PartitionConsumer[] }[] {
    const all = Array.from(this.#held.values(), ({ tenure }) => tenure);
    const loads = this.#threads.map((thread) => ({
      thread,
      tenures: all.filter((tenure) => tenure.thread === thread),
    }));
    return loads.sort((a, b) => a.tenures.length - b.tenures.length);
  }

  #take(partition: number): void {
    const tenure = new PartitionConsumer(partition, this.#loads()[0]!.thread, this.#surroundings);
    this.#held.set(partition, { tenure, ended: this.#hold(tenure) });
  }

  async #hold(tenure: PartitionConsumer): Promise<void> {
    const { bus, membership } = this.parts;
    const activity = `running partition ${tenure.partition}`;
    const hasRecovered = setTimeout(() => bus.telemetry.succeeded(activity), 5 * RETRY_MS);
    try {
      await tenure.run();
    } catch (error) {
      if (error instanceof JournalConflict) bus.telemetry.log.info(`partition ${tenure.partition} has another owner`);
      else bus.telemetry.failed(activity, error);
      if (!this.isDraining) await sleep(RETRY_MS);
    }
    clearTimeout(hasRecovered);
    this.#held.delete(tenure.partition);
    membership.announce();
    this.#reconcile();
    if (!this.#held.has(tenure.partition)) bus.telemetry.failures.delete(activity);
  }

  #handOver(partition: number): void {
    const held = this.#held.get(partition);
    if (!held || held.isLeaving) return;
    held.isLeaving = true;
    held.tenure.handOver();
    const overdue = new Error('no checkpoint could be saved in time, so the next owner replays from the last one');
    setTimeout(() => held.tenure.abandon(overdue), HANDOVER_MS).unref();
  }

  #exposeFigures(cacheLimit: number): void {
    const { telemetry } = this.parts.bus;
    const total = (read: (figures: ThreadMetrics) => number) => (): number =>
      sum(this.#threads, ({ figures }) => read(figures));
    const byPartition = (read: (tenure: PartitionConsumer) => number) => (): Record<string, number> =>
      Object.fromEntries(Array.from(this.#held, ([partition, { tenure }]) => [partition, read(tenure)]));
    telemetry.metric(
      'values_processed_total',
      total(({ processed }) => processed),
    );
    telemetry.rate('values_per_second', 'values_processed_total');
    telemetry.metric(
      'values_failed_total',
      total(({ failed }) => failed),
    );
    telemetry.metric('values_stored_total', () =>
      Object.fromEntries(
        Object.entries(ValueType).map(([name, type]) => [name, total(({ stored }) => stored[type])()]),
      ),
    );
    telemetry.metric(
      'value_cache_bytes',
      total(({ cacheBytes }) => cacheBytes),
    );
    telemetry.metric('value_cache_limit_bytes', () => cacheLimit);
    telemetry.metric(
      'value_cache_hits_total',
      total(({ cacheHits }) => cacheHits),
    );
    telemetry.metric(
      'value_cache_misses_total',
      total(({ cacheMisses }) => cacheMisses),
    );
    telemetry.metric(
      'engine_busy_ratio',
      () => sum(this.#threads, ({ busyRatio }) => busyRatio) / this.#threads.length,
    );
    telemetry.metric('partitions_owned', () => this.#held.size);
    telemetry.metric(
      'partition_lag_batches',
      byPartition(({ lag }) => lag),
    );
    telemetry.metric(
      'partition_lag_seconds',
      byPartition(({ caughtUpAt }) => Date.now() / 1000 - caughtUpAt),
    );
  }
}
