import { randomBytes } from 'node:crypto';
import { encode, type RowExtra, toChunks, ValueBlockBuilder } from '@tocsin/bus';
import type { CollectorReport, Timestamp } from '@tocsin/model';
import { coalesce, messageOf, sleep, untilNext } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import { UnwritableError, type ValueSink } from '../value-sink.ts';
import type { BufferEntry, PartitionChunk } from './buffer-entry.ts';
import type { DiskBuffer } from './disk-buffer.ts';
import type { LogPositions } from './log-positions.ts';
import type { NsCounter, TimestampAllocator } from './timestamp-allocator.ts';

/**
 * How often values are written when no sender is waiting. The shipper follows the same ticks, so this is the longest
 * that a value waits in a collector. Each tick costs a sync here, and one in JetStream for each partition with values.
 */
const TICK_MS = 250;
/**
 * A block is sealed when its values reach this size, where each counts its length and `VALUE_OVERHEAD`. A block is
 * encoded in one step here, and an engine processes it in one round, so its size is a delay for everybody else.
 */
const MAX_BLOCK_SIZE = 1024 * 1024;
const VALUE_OVERHEAD = 50;
const ACTIVITY = 'writing the disk buffer';

interface OpenBlock {
  readonly builder: ValueBlockBuilder;
  size: number;
}

/**
 * Groups values into ValueBlocks by partition. A commit cuts the blocks into Chunks and appends them to the
 * DiskBuffer as one BufferEntry, so concurrent senders share one disk sync.
 */
export class BufferWriter implements ValueSink {
  /** The number of values written to disk since the start. */
  collected = 0;
  onCommit = (): void => {};
  /** Gets the counters and the new positions of each write, before the senders get their replies. */
  onWritten: ((entry: Pick<BufferEntry, 'counters' | 'positions'>) => void) | undefined;
  readonly #epoch = randomBytes(9).toString('base64url');
  #sequence = 1;
  /** Indexed by partition. */
  readonly #openBlocks: (OpenBlock | undefined)[] = [];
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
    readonly timestamps: TimestampAllocator,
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
    const block = this.#blockFor(partition);
    block.builder.add(itemid, clock, ns, value, extra);
    block.size += value.length + VALUE_OVERHEAD;
    this.#valueCount++;
    if (block.size >= MAX_BLOCK_SIZE) this.#sealBlock(partition);
  }

  identifyNext(partition: number, hostid: number, session: number, id: number): void {
    this.#blockFor(partition).builder.identifyNext(hostid, session, id);
  }

  markSupported(partition: number, itemid: number): void {
    const block = this.#blockFor(partition);
    block.builder.markSupported(itemid);
    block.size += VALUE_OVERHEAD;
    if (block.size >= MAX_BLOCK_SIZE) this.#sealBlock(partition);
  }

  report(partition: number, observation: CollectorReport): void {
    this.#blockFor(partition).builder.observations.push(observation);
  }

  now(): Timestamp {
    return this.timestamps.now();
  }

  nextNs(clock: number): number {
    return this.timestamps.nextNs(clock);
  }

  #blockFor(partition: number): OpenBlock {
    // A block records the one configuration revision under which all its values were accepted.
    if (this.#revision !== this.config.revision) this.#seal();
    this.#hasUnwritten = true;
    void this.nextTick();
    return (this.#openBlocks[partition] ??= { builder: new ValueBlockBuilder(), size: 0 });
  }

  #seal(): void {
    for (const partition of this.#openBlocks.keys()) this.#sealBlock(partition);
    this.#revision = this.config.revision;
  }

  #sealBlock(partition: number): void {
    const block = this.#openBlocks[partition];
    if (!block) return;
    this.#openBlocks[partition] = undefined;
    const chunks = toChunks(block.builder.encode(this.#revision), this.#sequence);
    this.#sequence += chunks.length;
    for (const chunk of chunks) this.#sealedChunks.push([partition, chunk]);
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
    let counters: NsCounter[] = [];
    try {
      // A restart replays only the newest file, so the first entry of a file holds all counters and positions.
      await this.buffer.append({ values, writtenAt: Date.now() / 1000 }, (isFirstInFile) => {
        counters = this.timestamps.takeCounters(isFirstInFile ? 'all' : 'changed');
        return encode({
          epoch: this.#epoch,
          pieces: chunks,
          counters,
          positions: isFirstInFile ? [...this.positions.committed, ...newPositions] : newPositions,
        } satisfies BufferEntry);
      });
      const positions = this.positions.merge(newPositions);
      this.onWritten?.({ counters, positions });
      this.collected += values;
      this.telemetry.succeeded(ACTIVITY);
      this.onCommit();
    } catch (error) {
      this.telemetry.failed(ACTIVITY, error);
      this.telemetry.drops.count('buffer_unwritable', {}, values);
      throw new UnwritableError(messageOf(error), { cause: error });
    } finally {
      this.#isWriting = false;
    }
  }
}
