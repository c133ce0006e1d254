import { type Bus, JournalConflict, PartitionJournal, type StoredBatch, ValueStream } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';
import type { Connectors } from '@tocsin/connectors';
import { Wakeup } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Storage } from '@tocsin/storage';
import { sum } from '@tocsin/utils';
import type { JournalEntry, StoredCheckpoint } from './checkpoint.ts';
import { Checkpointer } from './checkpointer.ts';
import type { EngineThread } from './engine-thread.ts';
import { ForwardQueue } from './forward-queue.ts';
import type { HistoryWriter } from './history-writer.ts';
import { type ImpatientLoader, READING_HISTORY } from './history/impatient-loader.ts';
import type { Loader } from './history/loader.ts';
import type {
  HistoryRequest,
  LoadResult,
  PackedBatches,
  PartitionProgress,
  RoundResult,
  SlowQueueStatus,
} from './messages.ts';
import { PartitionAccess } from './partition-access.ts';
import { isFirstOfStream, type PartitionId } from './partition-id.ts';
import { PartitionSplit } from './partition-split.ts';
import { PartitionPlanner } from './plans/partition-planner.ts';
import type { SlowPath, SlowWork } from './slow-path/slow-path.ts';
import type { StepJob, StepJobResult } from './slow-path/step-job.ts';
import type { Suspects } from './suspects.ts';

export interface PartitionConsumerDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly writer: HistoryWriter;
  readonly loader: Loader;
  readonly impatientLoader: ImpatientLoader;
  readonly connectors: Connectors;
  readonly slowPath: SlowPath;
  readonly suspects: Suspects;
  /** False while a member of an older release could take the partition, because it would ignore waiting values. */
  mayUseSlowPath(): boolean;
  /** The progress that will hold once everything now in the stream has been processed. */
  progress(): PartitionProgress;
  /** Resolves when this partition may plan a slice of hosts in the background. The partitions take turns. */
  waitForPlanningTurn(): Promise<void>;
  /** Has the engine end this partition's consumer, and claim the partition again. */
  handOver(partition: number): void;
}

/** Progress that takes effect once the stream has been processed up to `sequence`. */
interface PendingProgress {
  readonly progress: PartitionProgress;
  readonly sequence: number;
}

const TICK_MS = 2000;
/** In a partition without timers, a tick only makes up for a lost notification of new values. */
const IDLE_TICK_MS = 10_000;
/**
 * A tick that has had this many loads and this much time leaves the timers that need more to the next one. Its results
 * come out only at its end, and the partition's values wait for that.
 */
const TICK_LIMIT = { loads: 3, ms: 2000 };
/** Forwarding is woken when there is something to send, so its own timer can be slow. */
const FORWARDING = { activity: 'forwarding values', everyMs: 60_000, spacingMs: 500 };

/**
 * Consumes one partition, from the claim until it is handed over, fenced off by a new owner, or fails. The Engine
 * creates one for each partition that it owns.
 *
 * The consumer reads batches from the partition's ValueStream and passes them to its thread, one round at a time. After
 * each round it publishes the state changes to the PartitionJournal, which the leader reads. In the background, a
 * PartitionPlanner plans hosts, a Checkpointer saves the state, and values are forwarded to other partitions.
 */
export class PartitionConsumer implements SlowWork {
  /** How many batches are known to be waiting in the stream. */
  lag = 0;
  caughtUpAt = Date.now() / 1000;
  /** What waits on the slow path, as of the last round. */
  slowQueue: SlowQueueStatus | undefined;
  readonly #access: PartitionAccess;
  readonly #stream: ValueStream;
  readonly #journal: PartitionJournal<StoredCheckpoint, JournalEntry>;
  readonly #split: PartitionSplit;
  readonly #forwardQueue: ForwardQueue;
  readonly #planner: PartitionPlanner;
  readonly #checkpointer: Checkpointer;
  readonly #wakeup = new Wakeup();
  /** The stream sequence of the last batch that was passed to the thread. */
  #position = 0;
  #isHandingOver = false;
  #forwardingJob: BackgroundJob | undefined;

  constructor(
    readonly id: PartitionId,
    readonly thread: EngineThread,
    private readonly deps: PartitionConsumerDeps,
  ) {
    const { bus, config, writer, storage } = deps;
    this.#access = new PartitionAccess(thread, bus.telemetry);
    this.#stream = new ValueStream(bus, id.stream);
    this.#journal = new PartitionJournal(bus, id.number);
    this.#split = new PartitionSplit(id, this.#journal, bus, config);
    this.#forwardQueue = new ForwardQueue(bus);
    this.#checkpointer = new Checkpointer(this.#access, {
      stream: this.#stream,
      journal: this.#journal,
      split: this.#split,
      forwardQueue: this.#forwardQueue,
      writer,
      storage,
      position: () => this.#position,
      slowQueueBytes: () => this.slowQueue?.bytes ?? 0,
      handOver: () => deps.handOver(id.number),
    });
    this.#planner = new PartitionPlanner(id, this.#access, {
      config,
      waitForPlanningTurn: () => deps.waitForPlanningTurn(),
      // The main loop may be in the long sleep of a partition without timers.
      onFirstTimer: this.#wakeup.notify,
      onAllPlanned: () => this.#checkpointer.onNewPlans(),
    });
  }

  /** Resolves after a handover, and rejects otherwise. The next consumer then starts from the last checkpoint. */
  async run(): Promise<void> {
    const { bus, config } = this.deps;
    const { signal } = this.#access;
    const ended = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const unsubscribe = [
      this.#stream.onStored(this.#wakeup.notify),
      bus.onConnectionChange(this.#wakeup.notify),
      config.onChange(({ hostids }) => this.#markStale(hostids)),
    ];
    const jobs: BackgroundJob[] = [];
    const work = async (): Promise<void> => {
      if (!(await this.#split.waitUntilBegun(() => !this.#isHandingOver && !signal.aborted))) return;
      await this.#claim();
      signal.throwIfAborted();
      const forward = (): Promise<void> => this.#forwardQueue.send(this.deps.writer.flush);
      this.#forwardingJob = new BackgroundJob(bus.telemetry, FORWARDING, forward);
      jobs.push(this.#forwardingJob, ...this.#checkpointer.start(bus.telemetry));
      await this.#consume();
      await this.#checkpointer.saveLast();
    };
    try {
      await Promise.race([work(), ended]);
    } finally {
      this.abandon(new Error('the partition consumer has stopped'));
      for (const stopListening of unsubscribe) stopListening();
      for (const job of jobs) void job.stop();
      void this.thread.call('closePartition', [this.#access.id]).catch(() => {});
    }
  }

  /** Stops after the current round and saves a checkpoint, so that the next owner has nothing to replay. */
  handOver(): void {
    this.#isHandingOver = true;
    this.#wakeup.notify();
  }

  /** Stops at once, without a checkpoint. */
  abandon(reason: unknown): void {
    this.#access.abandon(reason);
  }

  takeStepJob(hostid: number): Promise<StepJob | undefined> {
    return this.#access.exclusively(async () => {
      const { job, slowQueue } = await this.thread.call('takeStepJob', [this.#access.id, hostid]);
      this.#setSlowQueue(slowQueue);
      return job;
    });
  }

  finishStepJob(id: number, result: StepJobResult): Promise<void> {
    return this.#runSlowRound(() => this.thread.call('finishStepJob', [this.#access.id, id, result]));
  }

  evaluateWaiting(hostid: number): Promise<void> {
    return this.#runSlowRound(() => this.thread.call('evaluateWaiting', [this.#access.id, hostid]));
  }

  /** Fences off the previous owner, and rebuilds the partition's state in the thread. */
  async #claim(): Promise<void> {
    const { snapshot, published, outbox } = await this.#split.claim();
    this.#position = snapshot.position;
    this.#checkpointer.savedPosition = this.#position;
    this.#forwardQueue.add(outbox);
    await this.thread.call('createPartition', [this.#access.id, this.id, snapshot, this.deps.suspects.bans]);
    await this.deps.config.journal.catchUp();
    await this.#planner.planAll();
    this.#setSlowQueue(await this.thread.call('openPartition', [this.#access.id, published]));
  }

  /** The main loop: processes new batches, and ticks when a pending position is reached. */
  async #consume(): Promise<void> {
    let pending: PendingProgress | undefined;
    let polledAt = -Infinity;
    // All partitions poll at the same multiples of the period, so that they wake NATS and the thread together.
    const nextPollAt = (): number => {
      const periodMs = this.#planner.hasTimers || pending || this.#split.isDue ? TICK_MS : IDLE_TICK_MS;
      return (Math.floor(polledAt / periodMs) + 1) * periodMs;
    };
    let isNotified = false;
    while (!this.#isHandingOver) {
      this.#access.signal.throwIfAborted();
      if (performance.now() >= nextPollAt()) {
        const latest = await this.#access.retry('reading values', () => this.#pollStreamEnd());
        pending ??= latest;
        polledAt = performance.now();
      }
      if ((isNotified || this.lag > 0) && !this.slowQueue?.isFull) await this.#readAndProcess();
      this.#planner.planInBackground().catch((error: unknown) => this.abandon(error));
      if (pending && this.#position >= pending.sequence) {
        const { progress } = pending;
        await this.#runRound('tick', () => this.#tick(progress));
        this.caughtUpAt = progress.caughtUpAt;
        this.#checkpointer.onCaughtUp();
        pending = undefined;
      }
      await this.deps.writer.applyBackPressure();
      if (this.lag === 0 || this.slowQueue?.isFull)
        isNotified = await this.#wakeup.wait(Math.ceil(nextPollAt() - performance.now()), this.#access.signal);
    }
  }

  /** Finds the end of the stream. Timers run only once that is reached, so lag never looks like silence. */
  async #pollStreamEnd(): Promise<PendingProgress> {
    const progress = this.deps.progress();
    const { first, last, bytes, maxBytes } = await this.#stream.extent();
    this.#checkpointer.onStreamPolled(bytes, maxBytes);
    if (last < this.#position)
      throw new Error(`the stream of partition ${this.id.number} is older than its checkpoint`);
    if (first > this.#position + 1) await this.#skipTo(first);
    this.lag = last - this.#position;
    return { progress, sequence: last };
  }

  /** Skips batches that are gone from the stream. They count as lost, unless a newer owner has released them. */
  async #skipTo(sequence: number): Promise<void> {
    if (!(await this.#journal.isStillOwner())) throw new JournalConflict('another engine has taken the partition');
    this.deps.bus.telemetry.drops.count(
      'batch_missing',
      { source: `partition ${this.id.number}` },
      sequence - this.#position - 1,
    );
    this.#position = sequence - 1;
  }

  async #readAndProcess(): Promise<void> {
    const { batches, waiting } = await this.#access.retry('reading values', async () => {
      const read = await this.#stream.read(this.#position + 1);
      if (read.batches[0] && read.batches[0].sequence > this.#position + 1)
        await this.#skipTo(read.batches[0].sequence);
      return read;
    });
    this.lag = waiting;
    if (batches.length === 0) return;
    this.#checkpointer.onBatchesRead(sum(batches, ({ bytes }) => bytes.length));
    await this.#runRound('batches', async () => {
      const { config, connectors } = this.deps;
      const packed = packBatches(batches);
      const plannedRevision = this.#planner.staleHostids.size === 0 ? config.revision : undefined;
      const result = await this.thread.call(
        'receiveBatches',
        [this.#access.id, packed, plannedRevision, this.deps.mayUseSlowPath(), connectors.valueTypes],
        [packed.buffer],
      );
      this.#position = batches.at(-1)!.sequence;
      if ('changes' in result) return result;
      // The collector had a newer configuration than this engine. Catch up, or new items would look deleted.
      if (result.revision > config.revision)
        await this.#access.retry('reading the config journal', config.journal.catchUp);
      await this.#planner.planForBatches(result);
      return this.thread.call('processBatches', [this.#access.id, connectors.valueTypes]);
    });
  }

  /** Starts a round for the timers. The time-based triggers of hosts that are still stale wait for a later tick. */
  async #tick(progress: PartitionProgress): Promise<RoundResult> {
    await this.#planner.planForTick();
    return this.thread.call('tick', [this.#access.id, progress, this.#planner.staleHostids]);
  }

  /** Runs a round to its end: loads the history that the thread asks for, then publishes the state changes. */
  #runRound(kind: 'batches' | 'tick' | 'slow path', begin: () => Promise<RoundResult>): Promise<void> {
    const { bus } = this.deps;
    const isSlow = kind === 'slow path';
    return this.#access.exclusively(async () => {
      let result = await begin();
      const deadline = kind === 'tick' ? performance.now() + TICK_LIMIT.ms : Infinity;
      for (let loads = 0; result.requests.length > 0; loads++) {
        const mayLoad = loads < TICK_LIMIT.loads || performance.now() < deadline;
        const loaded = mayLoad ? await this.#load(result.requests) : 'unavailable';
        result = await this.thread.call('resume', [this.#access.id, loaded]);
      }
      const { changes, forwards, drops, quarantined, slowQueue } = result;
      for (const { reason, count, ...detail } of drops) bus.telemetry.drops.count(reason, detail, count);
      if (result.unknownItems) this.#countDeletedItems(result.unknownItems);
      for (const value of quarantined) await this.deps.slowPath.quarantine(value);
      const resumePoints = slowQueue?.resumePoints;
      // A replay must forward what this round has, so it must know which values were left waiting.
      if (changes.length > 0 || (forwards.length > 0 && (isSlow || resumePoints))) {
        const entry = { through: this.#position, changes, resumePoints, forwards: isSlow ? forwards : undefined };
        await this.#access.retry('reporting changes', () => this.#journal.publish(entry));
      }
      this.#checkpointer.hasUnsavedState ||= changes.length > 0 || isSlow;
      this.deps.connectors.addValues(result.streamed ?? []);
      this.#forwardQueue.add(forwards);
      if (forwards.length > 0) this.#forwardingJob?.wake();
      this.#setSlowQueue(slowQueue);
    });
  }

  /** Without the slow path, a value that needs history has nowhere to wait, so the whole partition does. */
  async #load(requests: readonly HistoryRequest[]): Promise<LoadResult[] | 'unavailable'> {
    const { loader, impatientLoader } = this.deps;
    if (this.deps.mayUseSlowPath()) return (await impatientLoader.load(requests)) ?? 'unavailable';
    return this.#access.retry(READING_HISTORY, () => loader.load(requests));
  }

  /** Counts the values that the thread has skipped, but for those that another part of a split partition takes. */
  #countDeletedItems(unknownItems: NonNullable<RoundResult['unknownItems']>): void {
    const { id } = this;
    const { bus, config } = this.deps;
    if (!isFirstOfStream(id)) return;
    const isOfOtherPart = (hostid: number | undefined): boolean =>
      hostid !== undefined &&
      config.streamOf(hostid) === id.stream &&
      config.partitionOf(hostid, id.partitions) !== id.number;
    for (const [source, counts] of unknownItems) {
      for (const [itemid, count] of counts) {
        if (!isOfOtherPart(config.findHostOfItem(itemid)))
          bus.telemetry.drops.count('item_deleted', { key: `item ${itemid}`, source }, count);
      }
    }
  }

  async #runSlowRound(begin: () => Promise<RoundResult>): Promise<void> {
    await this.#runRound('slow path', begin);
    await this.deps.writer.applyBackPressure();
  }

  #setSlowQueue(slowQueue: SlowQueueStatus | undefined): void {
    if (this.slowQueue?.isFull && !slowQueue?.isFull) this.#wakeup.notify();
    this.slowQueue = slowQueue;
    if (slowQueue && !this.#isHandingOver) this.deps.slowPath.schedule(this, slowQueue);
  }

  #markStale(hostids: Iterable<number>): void {
    this.#planner.markStale(hostids);
    if (this.#planner.staleHostids.size > 0) this.#wakeup.notify();
  }
}

function packBatches(batches: readonly StoredBatch[]): PackedBatches {
  const buffer = new Uint8Array(sum(batches, ({ bytes }) => bytes.length));
  let offset = 0;
  for (const { bytes } of batches) {
    buffer.set(bytes, offset);
    offset += bytes.length;
  }
  return {
    buffer: buffer.buffer,
    batches: batches.map(({ sequence, source, bytes }) => ({ sequence, source, length: bytes.length })),
  };
}
