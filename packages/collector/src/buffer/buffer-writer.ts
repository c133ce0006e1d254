import { randomBytes } from 'node:crypto';
import { encode, type RowExtra, toChunks, ValueBlockBuilder } from '@tocsin/bus';
import type { CollectorReport, Timestamp } from '@tocsin/model';
import { coalesce, sleep, untilNext } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import type { ValueSink } from '../value-sink.ts';
import type { BufferEntry, PartitionChunk } from './buffer-entry.ts';
import type { DiskBuffer } from './disk-buffer.ts';
import type { LogPositions } from './log-positions.ts';
import type { TimestampAllocator } from './timestamp-allocator.ts';

/**
 * How often values are written when no sender is waiting. The shipper follows the same ticks, so this is the longest
 * that a value waits in a collector. Each tick costs a sync here, and one in JetStream for each partition with values.
 */
const TICK_MS = 250;
const ACTIVITY = 'writing the disk buffer';

/**
 * Groups values into one ValueBlock per partition. A commit cuts the blocks into Chunks and appends them to the
 * DiskBuffer as one BufferEntry, so concurrent senders share one disk sync.
 */
export class BufferWriter implements ValueSink {
  /** The number of values written to disk since the start. */
  collected = 0;
  onCommit = (): void => {};
  readonly #epoch = randomBytes(9).toString('base64url');
  #sequence = 1;
  /** Indexed by partition. */
  #openBlocks: (ValueBlockBuilder | undefined)[] = [];
  #sealedChunks: PartitionChunk[] = [];
  #valueCount = 0;
  #revision = 0;
  #isWriting = false;
  #hasUnwritten = false;
  #nextTick: Promise<void> | undefined;
  /** Callers of `commitLater`. Each is resolved with the next write, so it fails if that write fails. */
  readonly #waiters: ((write: Promise<void>) => void)[] = [];
  readonly commit = coalesce(() => {
    const write = this.#write();
    for (const resolve of this.#waiters.splice(0)) resolve(write);
    return write;
  });

  constructor(
    private readonly buffer: DiskBuffer,
    private readonly timestamps: TimestampAllocator,
    readonly positions: LogPositions,
    private readonly config: { readonly revision: number },
    private readonly telemetry: Telemetry,
  ) {}

  get isEmpty(): boolean {
    return !this.#hasUnwritten && !this.#isWriting;
  }

  /** Resolves after the write at the next tick, whether or not that had any values or succeeded. */
  nextTick(): Promise<void> {
    this.#nextTick ??= sleep(untilNext(TICK_MS)).then(() => {
      this.#nextTick = undefined;
      return this.commit().catch(() => {});
    });
    return this.#nextTick;
  }

  commitLater(): Promise<void> {
    void this.nextTick();
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  add(partition: number, itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void {
    this.#blockFor(partition).add(itemid, clock, ns, value, extra);
    this.#valueCount++;
  }

  report(partition: number, observation: CollectorReport): void {
    this.#blockFor(partition).observations.push(observation);
  }

  now(): Timestamp {
    return this.timestamps.now();
  }

  nextNs(clock: number): number {
    return this.timestamps.nextNs(clock);
  }

  #blockFor(partition: number): ValueBlockBuilder {
    // A block records the one configuration revision under which all its values were accepted.
    if (this.#revision !== this.config.revision) this.#seal();
    this.#hasUnwritten = true;
    void this.nextTick();
    return (this.#openBlocks[partition] ??= new ValueBlockBuilder());
  }

  #seal(): void {
    this.#openBlocks.forEach((block, partition) => {
      const chunks = toChunks(block!.encode(this.#revision), this.#sequence);
      this.#sequence += chunks.length;
      for (const chunk of chunks) this.#sealedChunks.push([partition, chunk]);
    });
    this.#openBlocks = [];
    this.#revision = this.config.revision;
  }

  async #write(): Promise<void> {
    this.#seal();
    const chunks = this.#sealedChunks;
    const values = this.#valueCount;
    this.#sealedChunks = [];
    this.#valueCount = 0;
    this.#hasUnwritten = false;
    const newPositions = this.positions.takePending();
    if (chunks.length + newPositions.length === 0) return;
    this.#isWriting = true;
    try {
      // A restart replays only the newest file, so the first entry of a file holds all counters and positions.
      await this.buffer.append({ values, writtenAt: Date.now() / 1000 }, (isFirstInFile) =>
        encode({
          epoch: this.#epoch,
          pieces: chunks,
          counters: this.timestamps.takeCounters(isFirstInFile ? 'all' : 'changed'),
          positions: isFirstInFile ? [...this.positions.committed, ...newPositions] : newPositions,
        } satisfies BufferEntry),
      );
      this.positions.commit(newPositions);
      this.collected += values;
      this.telemetry.succeeded(ACTIVITY);
      this.onCommit();
    } catch (error) {
      this.telemetry.failed(ACTIVITY, error);
      this.telemetry.drops.count('buffer_unwritable', {}, values);
      throw error;
    } finally {
      this.#isWriting = false;
    }
  }
}
