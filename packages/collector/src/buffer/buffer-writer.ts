import { randomBytes } from 'node:crypto';
import { encode, type RowExtra, toChunks, ValueBlockBuilder } from '@tocsin/bus';
import type { Observation, Timestamp } from '@tocsin/model';
import { coalesce } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import type { ValueSink } from '../value-sink.ts';
import type { BufferEntry, PartitionChunk } from './buffer-entry.ts';
import type { DiskBuffer } from './disk-buffer.ts';
import type { LogPositions } from './log-positions.ts';
import type { TimestampAllocator } from './timestamp-allocator.ts';

/** Longest delay before uncommitted values are written to disk. */
const LINGER_MS = 100;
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
  #timer: NodeJS.Timeout | undefined;
  readonly commit = coalesce(() => this.#write());

  constructor(
    private readonly buffer: DiskBuffer,
    private readonly timestamps: TimestampAllocator,
    readonly positions: LogPositions,
    private readonly config: { readonly revision: number },
    private readonly telemetry: Telemetry,
  ) {}

  get isEmpty(): boolean {
    return this.#timer === undefined && !this.#isWriting;
  }

  add(partition: number, itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void {
    this.#blockFor(partition).add(itemid, clock, ns, value, extra);
    this.#valueCount++;
  }

  observe(partition: number, observation: Observation): void {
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
    this.#timer ??= setTimeout(() => void this.commit().catch(() => {}), LINGER_MS);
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
    clearTimeout(this.#timer);
    const chunks = this.#sealedChunks;
    const values = this.#valueCount;
    this.#sealedChunks = [];
    this.#valueCount = 0;
    this.#timer = undefined;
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
