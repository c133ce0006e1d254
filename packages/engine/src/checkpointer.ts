import type { PartitionJournal, ValueStream } from '@tocsin/bus';
import { coalesce, sleep } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import { Retention, type Storage } from '@tocsin/storage';
import type { Telemetry } from '@tocsin/telemetry';
import type { JournalEntry, StoredCheckpoint } from './checkpoint.ts';
import type { ForwardQueue } from './forward-queue.ts';
import type { HistoryWriter } from './history-writer.ts';
import type { PartitionAccess } from './partition-access.ts';
import type { PartitionSplit } from './partition-split.ts';

interface CheckpointerDeps {
  readonly stream: ValueStream;
  readonly journal: PartitionJournal<StoredCheckpoint, JournalEntry>;
  readonly split: PartitionSplit;
  readonly forwardQueue: ForwardQueue;
  readonly writer: HistoryWriter;
  readonly storage: Storage;
  /** The stream sequence of the last batch that was passed to the thread. */
  position(): number;
  slowQueueBytes(): number;
  handOver(): void;
}

/**
 * A checkpoint writes the state of all the partition's items, so it is saved only every two minutes. It is saved sooner if
 * the stream holds so much that a replay would be slow, or that the stream might fill up.
 */
const CHECKPOINT = { everyMs: 120_000, soonestMs: 5000, streamBytes: 4 * 1024 * 1024, streamFraction: 0.25 };
/** A checkpoint also holds the values on the slow path. While they take this much, only a filling stream hastens it. */
const LARGE_SLOW_QUEUE_BYTES = 2 * 1024 * 1024;
const ROLL_UP = { everyMs: 5000, spacingMs: 500 };
/** After a roll-up, the next one waits this many times as long as the roll-up took, up to a limit. */
const ROLL_UP_BACK_OFF = { factor: 5, maxMs: 60_000 };

/** Saves a partition's checkpoints, and rolls up the trends of the hours that a checkpoint would list as changed. */
export class Checkpointer {
  /** The position of the last checkpoint. */
  savedPosition = 0;
  /** The state has changed in a way that the position does not show. */
  hasUnsavedState = false;
  /** The size of the batches that have been read since the stream was last freed. */
  #unreleasedBytes = 0;
  /** Starts as false, because the previous owner may have died before it could free a full stream. */
  #isReleased = false;
  #streamLimitBytes = Infinity;
  /** Whatever earlier owners had processed beyond their checkpoints has been replayed. */
  #hasCaughtUp = false;
  #job: BackgroundJob | undefined;

  constructor(
    private readonly access: PartitionAccess,
    private readonly deps: CheckpointerDeps,
  ) {}

  /** Returns the jobs, which the caller must stop. */
  start(telemetry: Telemetry): BackgroundJob[] {
    const { everyMs, soonestMs: spacingMs } = CHECKPOINT;
    const rollUpJob = new BackgroundJob(telemetry, { activity: 'rolling up trends', ...ROLL_UP }, () => this.#rollUp());
    this.#job = new BackgroundJob(telemetry, { activity: 'saving a checkpoint', everyMs, spacingMs }, async () => {
      await this.save();
      // A handover would stall the partition while ClickHouse is down. The checkpoint has shown that it is not.
      if (this.#isReadyToSplit) this.deps.handOver();
    });
    return [rollUpJob, this.#job];
  }

  onStreamPolled(bytes: number, maxBytes: number): void {
    this.#streamLimitBytes = maxBytes;
    const replayBytes = this.#hasLargeSlowQueue ? Infinity : CHECKPOINT.streamBytes;
    if (bytes > Math.min(replayBytes, maxBytes * CHECKPOINT.streamFraction)) this.#job?.wake();
  }

  /** A flood would fill the stream before the next poll, and the partition's other hosts would have to wait. */
  onBatchesRead(bytes: number): void {
    this.#unreleasedBytes += bytes;
    if (this.#unreleasedBytes > this.#streamLimitBytes * CHECKPOINT.streamFraction) this.#job?.wake();
  }

  /** A replay after a crash would run the new settings on the values since the last checkpoint. */
  onNewPlans(): void {
    if (!this.#hasLargeSlowQueue) this.#job?.wake();
  }

  onCaughtUp(): void {
    this.#hasCaughtUp = true;
    if (this.#isReadyToSplit) this.#job?.wake();
  }

  /** Saves the checkpoint of a handover. */
  async saveLast(): Promise<void> {
    await this.save();
    if (this.#isReadyToSplit) await this.access.exclusively(() => this.deps.split.allow());
  }

  /** Saves a checkpoint once ClickHouse has the rows up to it, then frees that part of the stream. */
  readonly save = coalesce(async () => {
    if (this.deps.position() !== this.savedPosition || this.hasUnsavedState) await this.#saveCheckpoint();
    if (this.#isReleased) return;
    const position = await this.deps.split.positionToRelease(this.savedPosition);
    if (position > 0) await this.deps.stream.release(position);
    this.#isReleased = true;
  });

  async #saveCheckpoint(): Promise<void> {
    const { access } = this;
    const { journal, forwardQueue, writer } = this.deps;
    this.#unreleasedBytes = 0;
    const position = await access.exclusively(() => access.thread.call('takeSnapshot', [access.id]));
    await writer.flush();
    await access.exclusively(async () => {
      const checkpoint = await access.thread.call('encodeCheckpoint', [access.id, forwardQueue.entries]);
      await access.retry('saving a checkpoint', () => journal.save(checkpoint));
      this.savedPosition = position;
      this.hasUnsavedState = false;
      this.#isReleased = false;
    });
  }

  get #isReadyToSplit(): boolean {
    return this.#hasCaughtUp && this.deps.split.isDue;
  }

  get #hasLargeSlowQueue(): boolean {
    return this.deps.slowQueueBytes() > LARGE_SLOW_QUEUE_BYTES;
  }

  async #rollUp(): Promise<void> {
    const { access } = this;
    if (this.deps.position() === 0) return;
    const rollUps = await access.exclusively(() => access.thread.call('beginRollUp', [access.id]));
    if (rollUps.length === 0) return;
    const start = performance.now();
    await this.deps.writer.flush();
    for (const range of rollUps)
      await this.deps.storage.trends.rollUp(range, new Retention(range.trendSeconds), Date.now() / 1000);
    await access.exclusively(() => access.thread.call('finishRollUp', [access.id]));
    this.hasUnsavedState = true;
    // A backlog touches the same hours again and again, and must not keep ClickHouse busy with them.
    const backOffMs = ROLL_UP_BACK_OFF.factor * (performance.now() - start);
    await sleep(Math.min(ROLL_UP_BACK_OFF.maxMs, backOffMs), access.signal);
  }
}
