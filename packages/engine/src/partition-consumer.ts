import { setMaxListeners } from 'node:events';
import { type Bus, JournalConflict, PartitionJournal, type StoredBatch, ValueStream } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';
import { Mutex, sleep, Wakeup } from '@tocsin/runtime';
import { BackgroundJob, retry } from '@tocsin/service';
import { Retention, type Storage } from '@tocsin/storage';
import { sum } from '@tocsin/utils';
import {
  applyStateChanges,
  fromStoredCheckpoint,
  type JournalEntry,
  type StoredCheckpoint,
  toStoredCheckpoint,
} from './checkpoint.ts';
import type { EngineThread } from './engine-thread.ts';
import type { HistoryWriter } from './history-writer.ts';
import type { Loader } from './history/loader.ts';
import type { SlowQueueStatus, PackedBatches, PartitionProgress, RoundResult } from './messages.ts';
import { ForwardQueue } from './forward-queue.ts';
import { splitLargePlans } from './plans/plan-parts.ts';
import { StaleHosts } from './plans/stale-hosts.ts';
import type { SlowPath, SlowWork } from './slow-path/slow-path.ts';
import type { StepJob, StepJobResult } from './slow-path/step-job.ts';
import type { Suspects } from './suspects.ts';

export interface PartitionConsumerDeps {
  readonly bus: Bus;
  readonly config: ReplicatedConfig;
  readonly storage: Storage;
  readonly writer: HistoryWriter;
  readonly loader: Loader;
  readonly slowPath: SlowPath;
  readonly suspects: Suspects;
  /** False while a member of an older release could take the partition, because it would ignore waiting values. */
  mayUseSlowPath(): boolean;
  /** The progress that will hold once everything now in the stream has been processed. */
  progress(): PartitionProgress;
  /** Resolves when this partition may plan a slice of hosts in the background. The partitions take turns. */
  waitForPlanningTurn(): Promise<void>;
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
 * A checkpoint writes the state of all the partition's items, so it is saved only every two minutes. It is saved sooner if
 * the stream holds so much that a replay would be slow, or that the stream might fill up.
 */
const CHECKPOINT = { everyMs: 120_000, soonestMs: 5000, streamBytes: 4 * 1024 * 1024, streamFraction: 0.25 };
/** A checkpoint also holds the values on the slow path. While they take this much, only a filling stream hastens it. */
const LARGE_SLOW_QUEUE_BYTES = 2 * 1024 * 1024;
const ROLL_UP_MS = 5000;
const JOB_SPACING_MS = 500;
/** Forwarding is woken when there is something to send, so its own timer can be slow. */
const FORWARD_MS = 60_000;
/** After a roll-up, the next one waits this many times as long as the roll-up took, up to a limit. */
const ROLL_UP_BACK_OFF = { factor: 5, maxMs: 60_000 };

/**
 * Consumes one partition, from the claim until it is handed over, fenced off by a new owner, or fails. The Engine
 * creates one for each partition that it owns.
 *
 * The consumer reads batches from the partition's ValueStream and passes them to its thread, one round at a time. After
 * each round it publishes the state changes to the PartitionJournal, which the leader reads. In the background it saves
 * checkpoints, rolls up trends, and forwards values to other partitions.
 *
 * After a change to the configuration, a round waits only for the plans of the hosts that its batches refer to. The
 * other hosts are planned in the background.
 */
export class PartitionConsumer implements SlowWork {
  static #lastId = 0;
  /** How many batches are known to be waiting in the stream. */
  lag = 0;
  caughtUpAt = Date.now() / 1000;
  /** What waits on the slow path, as of the last round. */
  slowQueue: SlowQueueStatus | undefined;
  readonly #id = ++PartitionConsumer.#lastId;
  readonly #stream: ValueStream;
  readonly #journal: PartitionJournal<StoredCheckpoint, JournalEntry>;
  readonly #forwardQueue: ForwardQueue;
  /** Held for each round, so that a checkpoint never sees half a round. */
  readonly #mutex = new Mutex();
  readonly #wakeup = new Wakeup();
  readonly #stopping = new AbortController();
  readonly #staleHosts: StaleHosts;
  #isPlanningInBackground = false;
  /** The stream sequence of the last batch that was passed to the thread. */
  #position = 0;
  #savedPosition = 0;
  /** The size of the batches that have been read since the stream was last freed. */
  #unreleasedBytes = 0;
  #streamLimitBytes = Infinity;
  #hasUnsavedState = false;
  #hasTimers = false;
  #isHandingOver = false;
  #forwardingJob: BackgroundJob | undefined;
  #checkpointJob: BackgroundJob | undefined;

  constructor(
    readonly partition: number,
    readonly thread: EngineThread,
    private readonly deps: PartitionConsumerDeps,
  ) {
    this.#stream = new ValueStream(deps.bus, partition);
    this.#journal = new PartitionJournal(deps.bus, partition);
    this.#forwardQueue = new ForwardQueue(deps.bus);
    this.#staleHosts = new StaleHosts(deps.config, partition);
    setMaxListeners(0, this.#stopping.signal);
  }

  /** Resolves after a handover, and rejects otherwise. The next consumer then starts from the last checkpoint. */
  async run(): Promise<void> {
    const { bus, config } = this.deps;
    const { signal } = this.#stopping;
    const ended = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const unsubscribe = [
      this.#stream.onStored(this.#wakeup.notify),
      bus.onConnectionChange(this.#wakeup.notify),
      config.onChange(({ hostids }) => this.#markStale(hostids)),
    ];
    const jobs: BackgroundJob[] = [];
    const work = async (): Promise<void> => {
      await this.#claim();
      signal.throwIfAborted();
      const startJob = (
        activity: string,
        everyMs: number,
        run: () => Promise<void>,
        spacingMs = JOB_SPACING_MS,
      ): BackgroundJob => {
        const job = new BackgroundJob(bus.telemetry, { activity, everyMs, spacingMs }, run);
        jobs.push(job);
        return job;
      };
      this.#forwardingJob = startJob('forwarding values', FORWARD_MS, () =>
        this.#forwardQueue.send(this.deps.writer.flush),
      );
      startJob('rolling up trends', ROLL_UP_MS, () => this.#recomputeTrends());
      this.#checkpointJob = startJob(
        'saving a checkpoint',
        CHECKPOINT.everyMs,
        () => this.#checkpoint(),
        CHECKPOINT.soonestMs,
      );
      await this.#consume();
      await this.#checkpoint();
    };
    try {
      await Promise.race([work(), ended]);
    } finally {
      this.abandon(new Error('the partition consumer has stopped'));
      for (const stopListening of unsubscribe) stopListening();
      for (const job of jobs) void job.stop();
      void this.thread.call('closePartition', [this.#id]).catch(() => {});
    }
  }

  /** Stops after the current round and saves a checkpoint, so that the next owner has nothing to replay. */
  handOver(): void {
    this.#isHandingOver = true;
    this.#wakeup.notify();
  }

  /** Stops at once, without a checkpoint. */
  abandon(reason: unknown): void {
    this.#stopping.abort(reason);
  }

  takeStepJob(hostid: number): Promise<StepJob | undefined> {
    return this.#exclusively(async () => {
      const { job, slowQueue } = await this.thread.call('takeStepJob', [this.#id, hostid]);
      this.#setSlowQueue(slowQueue);
      return job;
    });
  }

  finishStepJob(id: number, result: StepJobResult): Promise<void> {
    return this.#runSlowRound(() => this.thread.call('finishStepJob', [this.#id, id, result]));
  }

  evaluateWaiting(hostid: number): Promise<void> {
    return this.#runSlowRound(() => this.thread.call('evaluateWaiting', [this.#id, hostid]));
  }

  /** Fences off the previous owner, and rebuilds the partition's state in the thread. */
  async #claim(): Promise<void> {
    const { checkpoint: stored, entries } = await this.#journal.claim();
    const checkpoint = stored && fromStoredCheckpoint(stored);
    this.#position = checkpoint?.snapshot.position ?? 0;
    this.#savedPosition = this.#position;
    this.#forwardQueue.add([...(checkpoint?.outbox ?? []), ...entries.flatMap(({ forwards }) => forwards ?? [])]);
    await this.thread.call('createPartition', [
      this.#id,
      this.partition,
      checkpoint?.snapshot,
      this.deps.suspects.bans,
    ]);
    await this.deps.config.journal.catchUp();
    this.#staleHosts.add(this.deps.config.tables.host.ids());
    await this.#plan(this.#staleHosts.ids);
    const published = applyStateChanges(checkpoint?.published, entries);
    this.#setSlowQueue(await this.thread.call('openPartition', [this.#id, published]));
  }

  /** The main loop: processes new batches, and ticks when a pending position is reached. */
  async #consume(): Promise<void> {
    let pending: PendingProgress | undefined;
    let polledAt = -Infinity;
    // All partitions poll at the same multiples of the period, so that they wake NATS and the thread together.
    const nextPollAt = (): number => {
      const periodMs = this.#hasTimers || pending ? TICK_MS : IDLE_TICK_MS;
      return (Math.floor(polledAt / periodMs) + 1) * periodMs;
    };
    let isNotified = false;
    while (!this.#isHandingOver) {
      this.#stopping.signal.throwIfAborted();
      if (performance.now() >= nextPollAt()) {
        const latest = await this.#retry('reading values', () => this.#pollStreamEnd());
        pending ??= latest;
        polledAt = performance.now();
      }
      if ((isNotified || this.lag > 0) && !this.slowQueue?.isFull) await this.#readAndProcess();
      this.#planInBackground().catch((error: unknown) => this.abandon(error));
      if (pending && this.#position >= pending.sequence) {
        const { progress } = pending;
        await this.#runRound(() => this.#tick(progress));
        this.caughtUpAt = progress.caughtUpAt;
        pending = undefined;
      }
      await this.deps.writer.applyBackPressure();
      if (this.lag === 0 || this.slowQueue?.isFull)
        isNotified = await this.#wakeup.wait(Math.ceil(nextPollAt() - performance.now()), this.#stopping.signal);
    }
  }

  /** Finds the end of the stream. Timers run only once that is reached, so lag never looks like silence. */
  async #pollStreamEnd(): Promise<PendingProgress> {
    const progress = this.deps.progress();
    const { first, last, bytes, maxBytes } = await this.#stream.extent();
    this.#streamLimitBytes = maxBytes;
    const replayBytes = this.#hasLargeSlowQueue ? Infinity : CHECKPOINT.streamBytes;
    if (bytes > Math.min(replayBytes, maxBytes * CHECKPOINT.streamFraction)) this.#checkpointJob?.wake();
    if (last < this.#position)
      throw new Error(`the stream of partition ${this.partition} is older than its checkpoint`);
    if (first > this.#position + 1) await this.#skipTo(first);
    this.lag = last - this.#position;
    return { progress, sequence: last };
  }

  /** Skips batches that are gone from the stream. They count as lost, unless a newer owner has released them. */
  async #skipTo(sequence: number): Promise<void> {
    if (!(await this.#journal.isStillOwner())) throw new JournalConflict('another engine has taken the partition');
    this.deps.bus.telemetry.drops.count(
      'batch_missing',
      { source: `partition ${this.partition}` },
      sequence - this.#position - 1,
    );
    this.#position = sequence - 1;
  }

  async #readAndProcess(): Promise<void> {
    const { batches, waiting } = await this.#retry('reading values', async () => {
      const read = await this.#stream.read(this.#position + 1);
      if (read.batches[0] && read.batches[0].sequence > this.#position + 1)
        await this.#skipTo(read.batches[0].sequence);
      return read;
    });
    this.lag = waiting;
    if (batches.length === 0) return;
    // A flood would fill the stream before the next poll, and the partition's other hosts would have to wait.
    this.#unreleasedBytes += sum(batches, ({ bytes }) => bytes.length);
    if (this.#unreleasedBytes > this.#streamLimitBytes * CHECKPOINT.streamFraction) this.#checkpointJob?.wake();
    await this.#runRound(async () => {
      const { config } = this.deps;
      const packed = packBatches(batches);
      const plannedRevision = this.#staleHosts.ids.size === 0 ? config.revision : undefined;
      const result = await this.thread.call(
        'receiveBatches',
        [this.#id, packed, plannedRevision, this.deps.mayUseSlowPath()],
        [packed.buffer],
      );
      this.#position = batches.at(-1)!.sequence;
      if ('changes' in result) return result;
      // The collector had a newer configuration than this engine. Catch up, or new items would look deleted.
      if (result.revision > config.revision) await this.#retry('reading the config journal', config.journal.catchUp);
      await this.#plan(this.#staleHosts.neededBy(result));
      return this.thread.call('processBatches', [this.#id]);
    });
  }

  /** Starts a round for the timers. The time-based triggers of hosts that are still stale wait for a later tick. */
  async #tick(progress: PartitionProgress): Promise<RoundResult> {
    const { ids: stale } = this.#staleHosts;
    if (stale.size > 0) {
      const due = await this.thread.call('hostsWithDueCalculatedItems', [this.#id]);
      await this.#plan(new Set(due.filter((hostid) => stale.has(hostid))));
    }
    return this.thread.call('tick', [this.#id, progress, stale]);
  }

  /** Runs a round to its end: loads the history that the thread asks for, then publishes the state changes. */
  #runRound(begin: () => Promise<RoundResult>, isSlow = false): Promise<void> {
    const { bus, loader } = this.deps;
    return this.#exclusively(async () => {
      let result = await begin();
      while (result.requests.length > 0) {
        const { requests } = result;
        const loaded = await this.#retry('reading history', () => loader.load(requests));
        result = await this.thread.call('resume', [this.#id, loaded]);
      }
      const { changes, forwards, drops, quarantined, slowQueue } = result;
      for (const { reason, count, ...detail } of drops) bus.telemetry.drops.count(reason, detail, count);
      for (const value of quarantined) await this.deps.slowPath.quarantine(value);
      const resumePoints = slowQueue?.resumePoints;
      // A replay must forward what this round has, so it must know which values were left waiting.
      if (changes.length > 0 || (forwards.length > 0 && (isSlow || resumePoints))) {
        const entry = { through: this.#position, changes, resumePoints, forwards: isSlow ? forwards : undefined };
        await this.#retry('reporting changes', () => this.#journal.publish(entry));
      }
      this.#hasUnsavedState ||= changes.length > 0 || isSlow;
      this.#forwardQueue.add(forwards);
      if (forwards.length > 0) this.#forwardingJob?.wake();
      this.#setSlowQueue(slowQueue);
    });
  }

  async #runSlowRound(begin: () => Promise<RoundResult>): Promise<void> {
    await this.#runRound(begin, true);
    await this.deps.writer.applyBackPressure();
  }

  get #hasLargeSlowQueue(): boolean {
    return (this.slowQueue?.bytes ?? 0) > LARGE_SLOW_QUEUE_BYTES;
  }

  #setSlowQueue(slowQueue: SlowQueueStatus | undefined): void {
    if (this.slowQueue?.isFull && !slowQueue?.isFull) this.#wakeup.notify();
    this.slowQueue = slowQueue;
    if (slowQueue && !this.#isHandingOver) this.deps.slowPath.schedule(this, slowQueue);
  }

  #markStale(hostids: Iterable<number>): void {
    this.#staleHosts.add(hostids);
    if (this.#staleHosts.ids.size > 0) this.#wakeup.notify();
  }

  /** Gives the thread new plans for these hosts. Empties the set. */
  async #plan(hostids: Set<number>): Promise<void> {
    while (hostids.size > 0) await this.#planSlice(hostids);
  }

  async #planSlice(hostids: Set<number>): Promise<void> {
    const plans = await this.#staleHosts.takeSlice(hostids);
    if (plans.length === 0) return;
    const { rest, parts } = splitLargePlans(plans);
    for (const part of parts) await this.thread.call('addPlanPart', [this.#id, part]);
    const hadTimers = this.#hasTimers;
    this.#hasTimers = await this.thread.call('applyPlans', [this.#id, rest, this.deps.config.revision]);
    // The main loop may be in the long sleep of a partition without timers.
    if (this.#hasTimers && !hadTimers) this.#wakeup.notify();
    // A replay after a crash would run the new settings on the values since the last checkpoint, so save one soon.
    if (this.#staleHosts.ids.size === 0 && !this.#hasLargeSlowQueue) this.#checkpointJob?.wake();
  }

  /** Plans all stale hosts, a slice at a time, so that rounds can run in between. */
  async #planInBackground(): Promise<void> {
    if (this.#isPlanningInBackground) return;
    this.#isPlanningInBackground = true;
    while (this.#staleHosts.ids.size > 0) {
      await this.deps.waitForPlanningTurn();
      await this.#exclusively(() => this.#planSlice(this.#staleHosts.ids));
    }
    this.#isPlanningInBackground = false;
  }

  /** Saves a checkpoint once ClickHouse has the rows up to it, then frees that part of the stream. */
  async #checkpoint(): Promise<void> {
    if (this.#position === this.#savedPosition && !this.#hasUnsavedState) return;
    this.#unreleasedBytes = 0;
    const snapshot = await this.#exclusively(() => this.thread.call('snapshot', [this.#id]));
    await this.deps.writer.flush();
    await this.#exclusively(async () => {
      if (snapshot.position < this.#savedPosition) return;
      const published = await this.thread.call('publishedState', [this.#id]);
      await this.#retry('saving a checkpoint', () =>
        this.#journal.save(toStoredCheckpoint({ snapshot, published, outbox: this.#forwardQueue.entries })),
      );
      this.#savedPosition = snapshot.position;
      this.#hasUnsavedState = false;
    });
    if (snapshot.position > 0) await this.#stream.release(snapshot.position);
  }

  async #recomputeTrends(): Promise<void> {
    if (this.#position === 0) return;
    const rollUps = await this.#exclusively(() => this.thread.call('beginRollUp', [this.#id]));
    if (rollUps.length === 0) return;
    const start = performance.now();
    await this.deps.writer.flush();
    for (const range of rollUps)
      await this.deps.storage.trends.rollUp(range, new Retention(range.trendSeconds), Date.now() / 1000);
    await this.#exclusively(() => this.thread.call('finishRollUp', [this.#id]));
    this.#hasUnsavedState = true;
    // A backlog touches the same hours again and again, and must not keep ClickHouse busy with them.
    const backOffMs = ROLL_UP_BACK_OFF.factor * (performance.now() - start);
    await sleep(Math.min(ROLL_UP_BACK_OFF.maxMs, backOffMs), this.#stopping.signal);
  }

  /** Runs `work` under the mutex. A failure leaves the thread's state in doubt, so it stops the consumer. */
  #exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.#mutex.run(async () => {
      this.#stopping.signal.throwIfAborted();
      return work().catch((error: unknown) => {
        this.abandon(error);
        throw error;
      });
    });
  }

  /** Retries until the attempt succeeds. A journal conflict means a new owner, and stops the consumer. */
  #retry<T>(activity: string, attempt: () => Promise<T>): Promise<T> {
    return retry(this.deps.bus.telemetry, activity, this.#stopping.signal, () =>
      attempt().catch((error: unknown) => {
        if (error instanceof JournalConflict) this.abandon(error);
        throw error;
      }),
    );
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
