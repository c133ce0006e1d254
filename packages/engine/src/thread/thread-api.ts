import { Session } from 'node:inspector/promises';
import { encode } from '@tocsin/bus/batch';
import type { HistoryBlock } from '@tocsin/storage';
import { type Forward, type PartitionSnapshot, type PublishedState, toStoredCheckpoint } from '../checkpoint.ts';
import {
  type SlowQueueStatus,
  type BatchReferences,
  emptyThreadMetrics,
  type LoadResult,
  type PackedBatches,
  type PartitionProgress,
  type RollUp,
  type RoundResult,
  type ThreadOptions,
} from '../messages.ts';
import type { PartitionId } from '../partition-id.ts';
import type { PlanPart, PlanSlice } from '../plans/plan-parts.ts';
import type { StepJob, StepJobResult } from '../slow-path/step-job.ts';
import type { Ban } from '../suspects.ts';
import { CurrentWork } from './current-work.ts';
import { ThreadGuard } from './guard.ts';
import { Partition } from './partition.ts';
import type { ThreadContext } from './thread-context.ts';
import { ValueCache } from './value-cache.ts';
import { WriteCache } from './write-cache.ts';

const SWEEP_EVERY_SECONDS = 60;

/**
 * Everything that the main thread can ask of an engine thread, through `EngineThread.call`. Partitions are keyed by the
 * id of their PartitionConsumer, so that a late call from a stopped consumer cannot touch its successor's state.
 */
export class ThreadApi {
  readonly metrics = emptyThreadMetrics();
  readonly #context: ThreadContext & { readonly rows: WriteCache; readonly guard: ThreadGuard };
  readonly #partitions = new Map<number, Partition>();
  readonly #snapshots = new Map<number, PartitionSnapshot>();
  #sweptAt = 0;

  constructor({ cacheLimitBytes, currentWork }: ThreadOptions, now: () => number) {
    const { metrics } = this;
    this.#context = {
      metrics,
      now,
      cache: new ValueCache(cacheLimitBytes, metrics),
      rows: new WriteCache(metrics),
      guard: new ThreadGuard(new CurrentWork(currentWork)),
    };
  }

  createPartition(
    consumerId: number,
    partition: PartitionId,
    snapshot: PartitionSnapshot | undefined,
    bans: readonly Ban[],
  ): void {
    this.#context.guard.bans = bans;
    this.#partitions.set(consumerId, new Partition(partition, this.#context, snapshot));
  }

  addPlanPart(consumerId: number, part: PlanPart): void {
    this.#partition(consumerId).addPlanPart(part);
  }

  /** Returns whether the partition now has time-based triggers or calculated items. */
  applyPlans(consumerId: number, plans: PlanSlice, revision: number): boolean {
    this.#partition(consumerId).applyPlans(plans, revision);
    return this.#partition(consumerId).hasTimers;
  }

  openPartition(consumerId: number, published: PublishedState): SlowQueueStatus | undefined {
    this.#partition(consumerId).open(published);
    return this.#partition(consumerId).slowQueueStatus;
  }

  /**
   * Starts a round. `plannedRevision` is the revision of all the partition's plans, or undefined if some are stale. If
   * the batches may need newer plans, returns what they refer to: apply those plans, and then call `processBatches`.
   */
  receiveBatches(
    consumerId: number,
    packed: PackedBatches,
    plannedRevision: number | undefined,
    mayUseSlowPath: boolean,
    streamedTypes = 0,
  ): RoundResult | BatchReferences {
    this.#context.guard.share.isEnabled = mayUseSlowPath;
    const partition = this.#partition(consumerId);
    const revision = this.#timePreprocessing(() => partition.receive(packed));
    if (plannedRevision !== undefined && revision <= plannedRevision)
      return this.processBatches(consumerId, streamedTypes);
    return { revision, ...this.#timePreprocessing(() => partition.findReferences()) };
  }

  processBatches(consumerId: number, streamedTypes = 0): RoundResult {
    this.#context.streamedTypes = streamedTypes;
    this.#timePreprocessing(() => this.#partition(consumerId).preprocess());
    return this.resume(consumerId, []);
  }

  takeStepJob(
    consumerId: number,
    hostid: number,
  ): { job: StepJob | undefined; slowQueue: SlowQueueStatus | undefined } {
    const partition = this.#partition(consumerId);
    return { job: partition.takeStepJob(hostid), slowQueue: partition.slowQueueStatus };
  }

  finishStepJob(consumerId: number, id: number, result: StepJobResult): RoundResult {
    this.#timePreprocessing(() => this.#partition(consumerId).finishStepJob(id, result));
    return this.resume(consumerId, []);
  }

  evaluateWaiting(consumerId: number, hostid: number): RoundResult {
    this.#partition(consumerId).evaluateWaiting(hostid);
    return this.resume(consumerId, []);
  }

  hostsWithDueCalculatedItems(consumerId: number): number[] {
    return this.#partition(consumerId).hostsWithDueCalculatedItems();
  }

  tick(consumerId: number, watermark: PartitionProgress, staleHostids: ReadonlySet<number>): RoundResult {
    const { cache, now } = this.#context;
    if (now() - this.#sweptAt > SWEEP_EVERY_SECONDS) {
      this.#sweptAt = now();
      cache.sweep(this.#sweptAt);
    }
    this.#partition(consumerId).tick(watermark, staleHostids);
    return this.resume(consumerId, []);
  }

  /** Continues a round with the history that it asked for. */
  resume(consumerId: number, loaded: readonly LoadResult[] | 'unavailable'): RoundResult {
    return this.#partition(consumerId).evaluate(loaded);
  }

  /** Takes the snapshot for the next checkpoint, and returns its position. */
  takeSnapshot(consumerId: number): number {
    const snapshot = this.#partition(consumerId).snapshot();
    this.#snapshots.set(consumerId, snapshot);
    return snapshot.position;
  }

  /** A checkpoint has an entry for most items. As objects, they would take the main thread long to receive and encode. */
  encodeCheckpoint(consumerId: number, outbox: readonly Forward[]): Uint8Array {
    const snapshot = this.#snapshots.get(consumerId)!;
    this.#snapshots.delete(consumerId);
    const partition = this.#partition(consumerId);
    const { partitions } = partition.id;
    return encode(toStoredCheckpoint({ snapshot, published: partition.publishedState(), outbox, partitions }));
  }

  beginRollUp(consumerId: number): RollUp[] {
    return this.#partition(consumerId).beginRollUp();
  }

  finishRollUp(consumerId: number): void {
    this.#partition(consumerId).finishRollUp();
  }

  closePartition(consumerId: number): void {
    this.#partitions.get(consumerId)?.close();
    this.#partitions.delete(consumerId);
    this.#snapshots.delete(consumerId);
  }

  /** Returns free memory to the system. Of V8's collections, only the inspector's also compacts and shrinks the heap. */
  async collectGarbage(): Promise<void> {
    const session = new Session();
    session.connect();
    await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect());
  }

  takeRows(): HistoryBlock[] {
    return this.#context.rows.take();
  }

  #partition(consumerId: number): Partition {
    const partition = this.#partitions.get(consumerId);
    if (!partition) throw new Error('the thread was restarted, and has lost the partition');
    return partition;
  }

  #timePreprocessing<T>(work: () => T): T {
    const start = performance.now();
    try {
      return work();
    } finally {
      this.metrics.preprocessingSeconds += (performance.now() - start) / 1000;
    }
  }
}
