import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import {
  assignPartitions,
  type Bus,
  type CollectorWatermark,
  JournalConflict,
  type Membership,
  type SlowItem,
} from '@tocsin/bus';
import { hostOfItem, type ReplicatedConfig } from '@tocsin/config';
import type { Connectors } from '@tocsin/connectors';
import { ValueType } from '@tocsin/model';
import { messageOf, Mutex, sleep } from '@tocsin/runtime';
import type { Storage } from '@tocsin/storage';
import { range, sum } from '@tocsin/utils';
import { ClusterFlush } from './cluster-flush.ts';
import { EngineThread } from './engine-thread.ts';
import { HistoryWriter } from './history-writer.ts';
import { ImpatientLoader } from './history/impatient-loader.ts';
import { Loader } from './history/loader.ts';
import type { HistoryRequest, ThreadMetrics } from './messages.ts';
import { PartitionConsumer, type PartitionConsumerDeps } from './partition-consumer.ts';
import { byMostWork } from './slow-path/slow-queue.ts';
import { SlowPath } from './slow-path/slow-path.ts';
import { Suspects } from './suspects.ts';
import { type Suspect, WorkKind } from './thread/current-work.ts';

export interface EngineOptions {
  readonly threads: number;
  /** The size limit of the value cache in bytes, for all threads together. */
  readonly valueCache: number;
  /** The data folder, in which quarantined values are saved. */
  readonly data: string;
}

interface EngineDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly membership: Membership;
  readonly connectors: Connectors;
  /** The latest watermark of each collector, by source (the collector's name). */
  collectors(): ReadonlyMap<string, CollectorWatermark>;
  /** Ends the process, so that it is started again. */
  fail(reason: string): void;
}

/** How long a partition gets to save its last checkpoint before it is abandoned. */
const HANDOVER_MS = 10_000;
const RETRY_MS = 1000;
/** A partition that has run this long counts as recovered from an earlier failure. */
const RECOVERED_AFTER_MS = 5 * RETRY_MS;

/** A process whose threads keep dying cannot go on. A new one starts with fresh memory, or at least shows its restarts. */
const MAX_THREAD_DEATHS = { count: 5, withinMs: 10 * 60_000 };
const MAX_REPORTED_SLOW_ITEMS = 200;

/** The pause between slices of background planning. A value needs dozens of turns of the event loop, which run in it. */
const PLANNING_PAUSE_MS = 5;

/**
 * A thread that is left with at most `fraction` of its partitions gives their memory back, once none has left for
 * `afterMs`. Otherwise V8 would keep that memory until the heap is full again.
 */
const RELEASE_MEMORY = { fraction: 0.75, afterMs: 5000 };

interface OwnedPartition {
  readonly consumer: PartitionConsumer;
  readonly ended: Promise<void>;
  isLeaving?: boolean;
}

/**
 * Turns values into history and state changes. Every server and worker runs one Engine, started by its ClusterNode.
 *
 * The engine works out from the membership which partitions it should own, and runs a PartitionConsumer for each.
 * The main thread does all I/O, and the engine threads do all computing:
 *
 *     ValueStream → PartitionConsumer → (thread) Partition: Preprocessor → ValueCache → Evaluator
 *
 * History rows go on to ClickHouse through the HistoryWriter, and state changes to the leader through each
 * partition's journal. Work that would hold up a thread moves to the SlowPath.
 */
export class Engine {
  isDraining = false;
  readonly #threads: EngineThread[];
  readonly #writer: HistoryWriter;
  readonly #consumerDeps: PartitionConsumerDeps;
  readonly flush: ClusterFlush;
  readonly #slowPath: SlowPath;
  readonly #suspects = new Suspects();
  /** When threads have died with no item or trigger to blame. */
  #unexplainedDeaths: number[] = [];
  readonly #owned = new Map<number, OwnedPartition>();
  /** The most partitions that each thread has had since it last gave memory back. */
  readonly #peakPartitions = new Map<EngineThread, number>();
  #threadDeaths = 0;
  #releaseTimer: NodeJS.Timeout | undefined;
  #listeningSince = Date.now() / 1000;

  constructor(
    { threads, valueCache, data }: EngineOptions,
    private readonly deps: EngineDeps,
  ) {
    const { bus, config, storage } = deps;
    this.#threads = range(threads).map(
      () =>
        new EngineThread(valueCache / threads, bus.telemetry, (cause, suspect) => this.#onThreadDeath(cause, suspect)),
    );
    this.#slowPath = new SlowPath(bus.telemetry, join(data, 'quarantine'));
    // A server of an older release does not ask for a flush before it reads history.
    const mayHoldBack = (): boolean => deps.membership.allAreCurrent;
    this.#writer = new HistoryWriter(this.#threads, storage.history, bus.telemetry, mayHoldBack);
    this.flush = new ClusterFlush(bus, deps.membership, this.#writer);
    const loader = new Loader(storage, config, { flush: (requests) => this.#flushFor(requests) });
    const planningTurns = new Mutex();
    this.#consumerDeps = {
      bus,
      config,
      storage,
      writer: this.#writer,
      connectors: deps.connectors,
      slowPath: this.#slowPath,
      suspects: this.#suspects,
      mayUseSlowPath: () => deps.membership.allAreCurrent,
      loader,
      impatientLoader: new ImpatientLoader(loader, bus.telemetry),
      progress: () => ({
        caughtUpAt: Date.now() / 1000,
        listeningSince: this.#listeningSince,
        collectors: deps.collectors(),
      }),
      handOver: (partition) => this.#handOver(partition),
      // The pause starts on the next turn of the event loop, when the previous slice has been built.
      waitForPlanningTurn: () => planningTurns.run(() => setImmediate().then(() => sleep(PLANNING_PAUSE_MS))),
    };
    bus.onConnectionChange(() => (this.#listeningSince = Date.now() / 1000));
    this.#registerMetrics(valueCache);
  }

  /** Writes the rows that a cache miss is about to read. Some may be in other engines. */
  async #flushFor(requests: readonly HistoryRequest[]): Promise<void> {
    const { config } = this.deps;
    const isElsewhere = (itemid: number): boolean =>
      config.tables.item.has(itemid) && !this.#owned.has(config.partitionOf(hostOfItem(config.tables, itemid)));
    await this.#writer.flush();
    if (requests.some((request) => !('itemids' in request) || request.itemids.some(isElsewhere)))
      await this.flush.forReader();
  }

  get partitions(): number[] {
    return [...this.#owned.keys()];
  }

  /** The items on the slow path, those with the most work waiting first. */
  get slowItems(): SlowItem[] {
    const items = [...this.#owned.values()].flatMap(({ consumer }) => consumer.slowQueue?.slowItems ?? []);
    return items.sort(byMostWork).slice(0, MAX_REPORTED_SLOW_ITEMS);
  }

  /** Starts claiming partitions. Call this once the service has joined the membership and knows the other members. */
  start(): void {
    this.flush.serve();
    this.deps.membership.onChange(() => this.#reconcile());
    this.deps.config.onChange(({ kinds }) => kinds.has('installation') && this.#reconcile());
    this.#reconcile();
  }

  /** Hands over every partition, then stops the threads. */
  async drain(): Promise<void> {
    this.isDraining = true;
    this.deps.membership.sendHeartbeat();
    this.#reconcile();
    await Promise.all(Array.from(this.#owned.values(), ({ ended }) => ended));
    this.#writer.stop();
    await Promise.all([this.#slowPath, ...this.#threads].map((threads) => threads.stop()));
  }

  #onThreadDeath(cause: string, suspect: Suspect | undefined): void {
    const { count, withinMs } = MAX_THREAD_DEATHS;
    const culprit = suspect && { [suspect.kind === WorkKind.trigger ? 'triggerid' : 'itemid']: suspect.id };
    this.deps.bus.telemetry.log.error({ cause, ...culprit }, 'an engine thread died and is being replaced');
    this.#threadDeaths++;
    if (suspect) return this.#suspects.add(suspect);
    this.#unexplainedDeaths = [...this.#unexplainedDeaths.filter((at) => at > Date.now() - withinMs), Date.now()];
    if (this.#unexplainedDeaths.length >= count) this.deps.fail(`engine threads keep dying: ${cause}`);
  }

  /** Claims and hands over partitions until this engine owns exactly those that are assigned to it. */
  #reconcile(): void {
    const { membership, config } = this.deps;
    const { members, id: self } = membership;
    const candidates = members
      .filter(({ isDraining }) => !isDraining)
      .map(({ id, threads }) => ({ id, weight: threads }));
    const ownedElsewhere = new Set(members.filter(({ id }) => id !== self).flatMap(({ partitions }) => partitions));
    const ownedBefore = this.#owned.size;
    assignPartitions(config.partitions, candidates).forEach((owner, partition) => {
      if (owner !== self || this.isDraining) this.#handOver(partition);
      else if (!this.#owned.has(partition) && !ownedElsewhere.has(partition)) this.#claim(partition);
    });
    if (this.#owned.size > ownedBefore) membership.sendHeartbeat();

    this.#rebalanceThreads();
  }

  /**
   * The partitions that moved away may all have been on one thread. To even that out, the busiest thread hands over a
   * partition, which is then claimed again for the idlest.
   */
  #rebalanceThreads(): void {
    if ([...this.#owned.values()].some(({ isLeaving }) => isLeaving)) return;
    const loads = this.#threadLoads();
    const idlest = loads[0]!.consumers;
    const busiest = loads.at(-1)!.consumers;
    if (busiest.length > idlest.length + 1) this.#handOver(busiest[0]!.id.number);
  }

  /** Each thread with its consumers, the idlest thread first. */
  #threadLoads(): { thread: EngineThread; consumers: PartitionConsumer[] }[] {
    const consumers = Array.from(this.#owned.values(), ({ consumer }) => consumer);
    const loads = this.#threads.map((thread) => ({
      thread,
      consumers: consumers.filter((consumer) => consumer.thread === thread),
    }));
    return loads.sort((a, b) => a.consumers.length - b.consumers.length);
  }

  #claim(partition: number): void {
    const { thread, consumers } = this.#threadLoads()[0]!;
    const { partitions, streams } = this.deps.config;
    const id = { number: partition, partitions, stream: partition % streams };
    const consumer = new PartitionConsumer(id, thread, this.#consumerDeps);
    this.#peakPartitions.set(thread, Math.max(this.#peakPartitions.get(thread) ?? 0, consumers.length + 1));
    this.#owned.set(partition, { consumer, ended: this.#runConsumer(consumer) });
  }

  async #runConsumer(consumer: PartitionConsumer): Promise<void> {
    const { bus, membership } = this.deps;
    const partition = consumer.id.number;
    const activity = `running partition ${partition}`;
    const recoveryTimer = setTimeout(() => bus.telemetry.succeeded(activity), RECOVERED_AFTER_MS);
    try {
      await consumer.run();
    } catch (error) {
      if (error instanceof JournalConflict) bus.telemetry.log.info(`partition ${partition} has another owner`);
      else bus.telemetry.failed(activity, error);
      if (!this.isDraining) await sleep(RETRY_MS);
    }
    clearTimeout(recoveryTimer);
    this.#owned.delete(partition);
    membership.sendHeartbeat();
    this.#reconcile();
    if (!this.#owned.has(partition)) bus.telemetry.failures.delete(activity);
    clearTimeout(this.#releaseTimer);
    this.#releaseTimer = setTimeout(() => this.#releaseMemory(), RELEASE_MEMORY.afterMs).unref();
  }

  #releaseMemory(): void {
    if (this.isDraining) return;
    const { log } = this.deps.bus.telemetry;
    for (const { thread, consumers } of this.#threadLoads()) {
      const peak = this.#peakPartitions.get(thread);
      if (!peak || consumers.length > RELEASE_MEMORY.fraction * peak) continue;
      this.#peakPartitions.set(thread, consumers.length);
      thread
        .call('collectGarbage', [])
        .catch((error: unknown) => log.warn({ cause: messageOf(error) }, 'an engine thread could not free memory'));
    }
  }

  #handOver(partition: number): void {
    const owned = this.#owned.get(partition);
    if (!owned || owned.isLeaving) return;
    owned.isLeaving = true;
    owned.consumer.handOver();
    const timeout = new Error('no checkpoint could be saved in time, so the next owner replays from the last one');
    setTimeout(() => owned.consumer.abandon(timeout), HANDOVER_MS).unref();
  }

  #registerMetrics(cacheLimit: number): void {
    const { telemetry } = this.deps.bus;
    const total = (read: (metrics: ThreadMetrics) => number) => (): number =>
      sum(this.#threads, ({ metrics }) => read(metrics));
    const byPartition = (read: (consumer: PartitionConsumer) => number) => (): Record<string, number> =>
      Object.fromEntries(Array.from(this.#owned, ([partition, { consumer }]) => [partition, read(consumer)]));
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
    // Whichever is full first, another worker helps.
    telemetry.metric('engine_busy_ratio', () =>
      Math.max(sum(this.#threads, ({ busyRatio }) => busyRatio) / this.#threads.length, this.#slowPath.busyRatio),
    );
    telemetry.metric('engine_thread_deaths_total', () => this.#threadDeaths);
    telemetry.metric(
      'slow_path_bytes',
      total(({ slowQueueBytes }) => slowQueueBytes),
    );
    telemetry.metric('partitions_owned', () => this.#owned.size);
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
