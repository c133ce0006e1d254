import {
  type Bus,
  type Chunk,
  chunkSize,
  decode,
  MAX_RELAY_BYTES,
  type PartitionBatch,
  sendThroughRelay,
  SERVER_SOURCE,
  StreamsFailedError,
} from '@tocsin/bus';
import { messageOf, sleep, untilNext, Wakeup } from '@tocsin/runtime';
import type { Logger } from '@tocsin/telemetry';
import { getOrCreate, sum } from '@tocsin/utils';
import type { BufferEntry } from '../buffer/buffer-entry.ts';
import { type BufferedRecord, type BufferPosition, type DiskBuffer, isBefore } from '../buffer/disk-buffer.ts';
import { SendAttempt, type SendFailure } from './send-attempt.ts';
import type { SendWindow } from './send-window.ts';

/** After the relay has failed, a proxy publishes by itself for this long. */
const RELAY_RETRY_MS = 30_000;
const RETRY_MS = { first: 100, max: 1000 };
/** A lane that finds little of its own reads this much at a time, to stay ahead of the flood that it passes over. */
const PASSING_READ_BYTES = 4 * 1024 * 1024;
/** A partition is part of a backlog's cause if it has this fraction of the bytes of the busiest one. */
const BUSY_FRACTION = 1 / 8;
/** Even in a hurry, a lane pauses this long for each batch that it has sent, which bounds the syncs in JetStream. */
const MIN_PAUSE_MS_PER_BATCH = 5;

/** What a Lane needs of the Shipper. */
export interface LaneDeps {
  readonly buffer: DiskBuffer;
  readonly bus: Bus;
  readonly source: string;
  readonly log: Logger;
  /** Resolves after the BufferWriter's next periodic write. */
  nextTick(): Promise<void>;
  laneOf(partition: number): Lane;
  /** Moves these partitions of a lane to a new one. Returns false if they are all that the lane has. */
  split(lane: Lane, partitions: readonly number[]): boolean;
  /** Called when a lane's progress, error or bytes in flight have changed. */
  onChange(lane: Lane): void;
}

/** How far JetStream has acknowledged a lane's partitions. */
export interface LaneProgress {
  readonly position: BufferPosition;
  /** The write time of the last record before the position, in Unix seconds. */
  readonly writtenAt: number;
}

/**
 * One reader of the disk buffer. It publishes the chunks of its own partitions in order, with a window of batches in
 * flight, and passes over those of other lanes. Sending a chunk again does no harm: engines skip repeats.
 */
export class Lane {
  /** Why the last attempt failed, until a batch is acknowledged again. */
  error: unknown;
  readonly #wakeup = new Wakeup();
  readonly #stopping = new AbortController();
  readonly #finished: Promise<void>;
  #attempt: SendAttempt | undefined;
  #readPosition: BufferPosition;
  #retryMs = RETRY_MS.first;
  #relayFailedAt = -Infinity;
  #isHurried = false;
  #onHurry: (() => void) | undefined;
  #minPauseEndsAt = 0;
  readonly wake = this.#wakeup.notify;

  constructor(
    private readonly deps: LaneDeps,
    public progress: LaneProgress,
    readonly window: SendWindow,
    private readonly mayUseRelay: boolean,
  ) {
    this.#readPosition = progress.position;
    // The Shipper first gives the lane its partitions.
    this.#finished = Promise.resolve().then(() => this.#run());
  }

  get windowInUse(): number {
    return (this.#attempt?.inFlightBytes ?? 0) / this.window.bytes;
  }

  /** Whether an attempt is under way, and all that it has sent is acknowledged. */
  get isIdle(): boolean {
    return this.#attempt?.inFlightBytes === 0;
  }

  /** Whether this lane can go on with the other's partitions, and would neither skip a chunk nor keep one waiting. */
  canTakeOver(other: Lane): boolean {
    const isWell = (lane: Lane): boolean => lane.error === undefined && !lane.#hasBacklog;
    return isWell(this) && isWell(other) && !isBefore(other.progress.position, this.#readPosition);
  }

  /** Has the lane send what is on disk without waiting for the next tick. */
  hurry(): void {
    this.#isHurried = true;
    this.#onHurry?.();
  }

  stop(): Promise<void> {
    this.#stopping.abort();
    return this.#finished;
  }

  get #hasBacklog(): boolean {
    return this.deps.buffer.bytesAfter(this.#readPosition) > this.window.bytes;
  }

  async #run(): Promise<void> {
    const { bus, source } = this.deps;
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      if (!bus.isConnected) {
        // The bus logs the outage, and a reconnect ends the wait.
        await this.#wakeup.wait(1000, signal);
        continue;
      }
      const attempt = (this.#attempt = new SendAttempt(bus, source));
      await this.#ship(attempt).catch((error: unknown) => attempt.fail({ error, partitions: [] }));
      attempt.hasEnded = true;
      this.#attempt = undefined;
      this.#readPosition = this.progress.position;
      if (signal.aborted) return;
      if (attempt.failure) await this.#recover(attempt.failure);
      else this.deps.onChange(this);
    }
  }

  /** Leaves the partitions that have failed to a new lane. If it has no others, this lane waits before it tries again. */
  async #recover({ error, partitions }: SendFailure): Promise<void> {
    const own = partitions.filter((partition) => this.#owns(partition));
    const haveLeft = partitions.length > 0 && (own.length === 0 || this.deps.split(this, own));
    this.error = haveLeft ? undefined : error;
    this.deps.onChange(this);
    if (haveLeft) return;
    await sleep(this.#retryMs, this.#stopping.signal);
    this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS.max);
  }

  /** Sends until the attempt fails. A lost connection ends it too, because batches in flight may be lost. */
  async #ship(attempt: SendAttempt): Promise<void> {
    const { buffer, bus } = this.deps;
    const { signal } = this.#stopping;
    let isPassing = false;
    while (!signal.aborted && !attempt.hasEnded && bus.isConnected) {
      const { readBytes } = this.window;
      // A stream that has refused gets one read at a time, until it takes one.
      const allowedInFlight = this.error === undefined ? this.window.bytes - readBytes : 0;
      const maxBytes = isPassing ? PASSING_READ_BYTES : readBytes;
      this.#isHurried = false;
      const read = attempt.inFlightBytes <= allowedInFlight && (await buffer.read(this.#readPosition, maxBytes));
      if (!read) {
        await this.#wakeup.wait(untilNext(1000), signal);
        continue;
      }
      const { entries, through } = this.#decodeSome(read.records, read.next);
      const sentBytes = await this.#send(attempt, entries, through);
      isPassing = sentBytes < readBytes / 2;
      const hasCaughtUp = sentBytes < readBytes && buffer.bytesAfter(through.position) < readBytes;
      // Every batch costs a sync in JetStream and a round in an engine, so live values are sent once a tick.
      if (hasCaughtUp && entries.length > 0 && !attempt.hasEnded) await this.#pause();
    }
  }

  async #pause(): Promise<void> {
    const tick = this.deps.nextTick();
    if (!this.#isHurried) await Promise.race([tick, new Promise<void>((resolve) => (this.#onHurry = resolve))]);
    const leftMs = this.#minPauseEndsAt - performance.now();
    if (this.#isHurried && leftMs > 0) await Promise.race([tick, sleep(leftMs)]);
  }

  /** Decodes records until this lane has a read's worth of its own. `end` is the position after all of them. */
  #decodeSome(
    records: readonly BufferedRecord[],
    end: BufferPosition,
  ): { entries: BufferEntry[]; through: LaneProgress } {
    const entries: BufferEntry[] = [];
    let ownBytes = 0;
    for (const { payload, after, writtenAt } of records) {
      const entry = decode<BufferEntry>(payload);
      entries.push(entry);
      ownBytes += sum(entry.pieces, ([partition, chunk]) => (this.#owns(partition) ? chunkSize(chunk) : 0));
      if (ownBytes >= this.window.readBytes) return { entries, through: { position: after, writtenAt } };
    }
    return { entries, through: { position: end, writtenAt: records.at(-1)?.writtenAt ?? this.progress.writtenAt } };
  }

  /** Sends this lane's part of the entries, and resolves with its size. It waits for the relay, but not for JetStream. */
  async #send(attempt: SendAttempt, entries: readonly BufferEntry[], through: LaneProgress): Promise<number> {
    const epoch = entries[0]?.epoch ?? attempt.epoch;
    // A batch names the chunk that it `follows`, but that orders batches only within one epoch.
    if (epoch !== attempt.epoch) await attempt.settled;
    if (attempt.hasEnded) return 0;
    attempt.epoch = epoch;

    const { bytes: windowBytes, readBytes } = this.window;
    const willFillWindow =
      attempt.inFlightBytes + this.deps.buffer.bytesAfter(this.#readPosition) > windowBytes - readBytes;
    // The position moves in the same step as the chunks are chosen, so that `canTakeOver` never sees one alone.
    this.#readPosition = through.position;
    const chunks = this.#ownChunks(entries);
    if (willFillWindow) this.#leaveBusyPartitions(chunks);
    const batches = attempt.toBatches(chunks);
    const bytes = sum(batches, ([, batch]) => batch.length);
    // Nothing else is in flight while the relay has batches, or it could overtake them.
    const isRelayed = this.#hasRelay && attempt.inFlightBytes === 0 && bytes > 0 && bytes <= MAX_RELAY_BYTES;
    const sentAt = performance.now();
    this.#minPauseEndsAt = sentAt + batches.length * MIN_PAUSE_MS_PER_BATCH;
    attempt.inFlightBytes += bytes;
    this.deps.onChange(this);
    if (isRelayed) await this.#relay(attempt, batches);

    attempt.publish(isRelayed ? [] : batches, this.window.timeoutMs, () => {
      const latencyMs = performance.now() - sentAt;
      this.wake();
      if (attempt.failure) return this.window.failed(latencyMs, attempt.inFlightBytes);
      this.progress = through;
      if (bytes > 0) this.window.acknowledged(latencyMs, attempt.inFlightBytes, bytes);
      attempt.inFlightBytes -= bytes;
      this.error = undefined;
      this.#retryMs = RETRY_MS.first;
      this.deps.onChange(this);
    });
    return bytes;
  }

  #owns(partition: number): boolean {
    return this.deps.laneOf(partition) === this;
  }

  #ownChunks(entries: readonly BufferEntry[]): Map<number, Chunk[]> {
    const chunks = new Map<number, Chunk[]>();
    for (const { pieces } of entries)
      for (const [partition, chunk] of pieces)
        if (this.#owns(partition)) getOrCreate(chunks, partition, () => []).push(chunk);
    return chunks;
  }

  /** Leaves the partitions that cause the backlog to a new lane, so that the others get past it. Removes their chunks. */
  #leaveBusyPartitions(chunks: Map<number, Chunk[]>): void {
    const sizes = Array.from(chunks, ([partition, own]) => ({ partition, bytes: sum(own, chunkSize) }));
    // With so little of its own to send, this lane is only passing over the backlog of another.
    if (sum(sizes, ({ bytes }) => bytes) < this.window.readBytes / 2) return;
    const most = Math.max(...sizes.map(({ bytes }) => bytes));
    const busy = sizes.filter(({ bytes }) => bytes >= most * BUSY_FRACTION).map(({ partition }) => partition);
    if (this.deps.split(this, busy)) for (const partition of busy) chunks.delete(partition);
  }

  get #hasRelay(): boolean {
    const isProxy = this.deps.source !== SERVER_SOURCE;
    return isProxy && this.mayUseRelay && performance.now() - this.#relayFailedAt > RELAY_RETRY_MS;
  }

  /** Ends the attempt unless the relay stores every batch. What it has not stored then goes straight to JetStream. */
  async #relay(attempt: SendAttempt, batches: readonly PartitionBatch[]): Promise<void> {
    const { bus, source, log } = this.deps;
    try {
      await sendThroughRelay(bus, source, batches);
    } catch (error) {
      if (error instanceof StreamsFailedError) return attempt.fail({ error, partitions: error.partitions });
      attempt.hasEnded = true;
      this.#relayFailedAt = performance.now();
      log.debug({ cause: messageOf(error) }, 'no server relays values, so they go straight to JetStream');
    }
  }
}
