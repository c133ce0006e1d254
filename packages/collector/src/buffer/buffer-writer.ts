import { randomBytes } from 'node:crypto';
import { type Chunk, encode, type RowExtra, toChunks, ValueBlockBuilder } from '@tocsin/bus';
import type { Observation, Timestamp } from '@tocsin/model';
import { coalesce } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import type { ValueSink } from '../value-sink.ts';
import type { DiskBuffer } from './disk-buffer.ts';
import type { ItemPosition, LogPositions } from './log-positions.ts';
import type { Counter, TimestampAllocator } from './timestamp-allocator.ts';

/** The payload of one record in the disk buffer. */
export interface BufferEntry {
  readonly epoch: string;
  readonly pieces: readonly (readonly [partition: number, piece: Chunk])[];
  readonly counters: readonly Counter[];
  readonly positions: readonly ItemPosition[];
}

/** How long a value that nobody waits for may stay in memory, gathering company. */
const LINGER_MS = 100;
const ACTIVITY = 'writing the disk buffer';

/** Gathers values into columns by partition, and writes all that has gathered with one sync. */
export class BufferWriter implements ValueSink {
  collected = 0;
  onCommit = (): void => {};
  readonly #epoch = randomBytes(9).toString('base64url');
  #sequence = 1;
  #open: (ValueBlockBuilder | undefined)[] = [];
  #sealed: BufferEntry['pieces'][number][] = [];
  #values = 0;
  #revision = 0;
  #isWriting = false;
  #timer: NodeJS.Timeout | undefined;
  readonly commit = coalesce(() => this.#write());

  constructor(
    private readonly buffer: DiskBuffer,
    private readonly stamps: TimestampAllocator,
    readonly positions: LogPositions,
    private readonly plans: { readonly revision: number },
    private readonly telemetry: Telemetry,
  ) {}

  get isEmpty(): boolean {
    return this.#timer === undefined && !this.#isWriting;
  }

  add(partition: number, itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void {
    this.#columnsOf(partition).add(itemid, clock, ns, value, extra);
    this.#values++;
  }

  observe(partition: number, observation: Observation): void {
    this.#columnsOf(partition).observations.push(observation);
  }

  now(): Timestamp {
    return this.stamps.now();
  }

  nextNs(clock: number): number {
    return this.stamps.nextNs(clock);
  }

  #columnsOf(partition: number): ValueBlockBuilder {
    // Columns name the one revision by which their values were accepted.
    if (this.#revision !== this.plans.revision) this.#seal();
    this.#timer ??= setTimeout(() => void this.commit().catch(() => {}), LINGER_MS);
    return (this.#open[partition] ??= new ValueBlockBuilder());
  }

  #seal(): void {
    this.#open.forEach((columns, partition) => {
      const pieces = toChunks(columns!.encode(this.#revision), this.#sequence);
      this.#sequence += pieces.length;
      for (const piece of pieces) this.#sealed.push([partition, piece]);
    });
    this.#open = [];
    this.#revision = this.plans.revision;
  }

  async #write(): Promise<void> {
    this.#seal();
    clearTimeout(this.#timer);
    const [pieces, values] = [this.#sealed, this.#values];
    [this.#sealed, this.#values, this.#timer] = [[], 0, undefined];
    const moved = this.positions.takeMoved();
    if (pieces.length + moved.length === 0) return;
    this.#isWriting = true;
    try {
      await this.buffer.append({ values, writtenAt: Date.now() / 1000 }, (beginsFile) =>
        encode({
          epoch: this.#epoch,
          pieces,
          counters: this.stamps.take(beginsFile ? 'all' : 'moved'),
          positions: beginsFile ? [...this.positions.kept, ...moved] : moved,
        } satisfies BufferEntry),
      );
      this.positions.keep(moved);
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
