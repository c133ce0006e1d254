import { ENGINE_SOURCE, type RowExtra, toChunks, ValueBlockBuilder } from '@tocsin/bus/batch';
import type { StreamedValue } from '@tocsin/connectors';
import type { LogFields, StateChange, Value } from '@tocsin/model';
import { Failure } from '@tocsin/preprocessing';
import type { Drop, DropDetail, DropReason } from '@tocsin/telemetry';
import { getOrCreate } from '@tocsin/utils';
import type { Forward } from '../checkpoint.ts';
import type { SlowQueueStatus, RoundResult } from '../messages.ts';
import type { QuarantinedValue } from '../slow-path/step-job.ts';
import type { Position } from '../slow-path/waiting-values.ts';
import type { ItemState } from './state.ts';

/** Past this many distinct drops in a round, only their reasons are counted. */
const MAX_DETAILED_DROPS = 50;
/** Each forwarded block gets this many chunk sequences, so that the sequences of the next block do not overlap. */
const SEQUENCES_PER_BLOCK = 1024;

/** Values that have passed preprocessing and wait for their triggers, as one array per field. */
class PreprocessedValues {
  readonly items: ItemState[] = [];
  readonly clocks: number[] = [];
  readonly nanos: number[] = [];
  readonly results: (Value | Failure)[] = [];
  /** Each value's Position. */
  readonly sequences: number[] = [];
  readonly rows: number[] = [];

  /** By row, for the few values that have log fields. */
  readonly logs = new Map<number, LogFields>();

  add(
    item: ItemState,
    clock: number,
    ns: number,
    result: Value | Failure,
    log: LogFields | undefined,
    position: Position,
  ): void {
    if (log) this.logs.set(this.items.length, log);
    this.items.push(item);
    this.clocks.push(clock);
    this.nanos.push(ns);
    this.results.push(result);
    this.sequences.push(position.sequence);
    this.rows.push(position.row);
  }
}

/** Collects the output of one round, which is one read of batches, one tick, or one turn on the slow path. */
export class Round {
  readonly values = new PreprocessedValues();
  readonly changes: StateChange[] = [];
  readonly quarantined: QuarantinedValue[] = [];
  readonly streamed: StreamedValue[] = [];
  /** For an item that is failing, the index of its latest error in `changes`. */
  readonly #errorIndexes = new Map<ItemState, number>();
  readonly #drops = new Map<string, Drop>();
  #unknownItems: Map<string | undefined, Map<number, number>> | undefined;
  readonly #forwardBlocks = new Map<number, ValueBlockBuilder>();
  readonly #forwards: Forward[] = [];

  drop(reason: DropReason, detail: DropDetail, count = 1): void {
    const kept = this.#drops.size < MAX_DETAILED_DROPS ? detail : {};
    const key = `${reason} ${kept.host} ${kept.key}`;
    this.#drops.set(key, { reason, ...kept, count: (this.#drops.get(key)?.count ?? 0) + count });
  }

  /** Skips values of an item that was deleted, or that another part of a split partition has. */
  skipUnknownItem(itemid: number, source: string | undefined, count = 1): void {
    const counts = getOrCreate((this.#unknownItems ??= new Map()), source, () => new Map<number, number>());
    counts.set(itemid, (counts.get(itemid) ?? 0) + count);
  }

  /** Records an item's new error, or '' for none. Of consecutive errors, only the last is published. */
  setError(item: ItemState, error: string): void {
    const earlierIndex = error === '' ? undefined : this.#errorIndexes.get(item);
    const index = earlierIndex ?? this.changes.length;
    this.changes[index] = { kind: 'item', itemid: item.id, error };
    if (error === '') this.#errorIndexes.delete(item);
    else this.#errorIndexes.set(item, index);
    item.error = error;
  }

  /** Queues a value for the other partitions whose triggers use the item. */
  forwardValue(item: ItemState, clock: number, ns: number, result: Value | Failure, extra?: RowExtra): void {
    const failed = result instanceof Failure;
    for (const stream of item.forwardedTo!) {
      const block = getOrCreate(this.#forwardBlocks, stream, () => new ValueBlockBuilder());
      block.add(item.id, clock, ns, failed ? result.reason : String(result), failed ? { ...extra, failed } : extra);
    }
  }

  /** Turns the queued exports into forwards. A replay must seal the same values under the same epoch and number. */
  sealForwards(epoch: string, blockNumber: number, revision: number): void {
    for (const [stream, block] of this.#forwardBlocks)
      this.forward(ENGINE_SOURCE, stream, epoch, blockNumber, block.encode(revision));
    this.#forwardBlocks.clear();
  }

  forward(source: string, stream: number, epoch: string, blockNumber: number, encodedBlock: Uint8Array): void {
    for (const [sequence, offset, total, bytes] of toChunks(encodedBlock, blockNumber * SEQUENCES_PER_BLOCK)) {
      this.#forwards.push({
        source,
        partition: stream,
        epoch,
        chunk: [sequence, offset, total, Uint8Array.from(bytes)],
      });
    }
  }

  result(slowQueue: SlowQueueStatus | undefined): RoundResult {
    const { changes, quarantined, streamed } = this;
    return {
      requests: [],
      changes,
      forwards: this.#forwards,
      drops: [...this.#drops.values()],
      unknownItems: this.#unknownItems,
      quarantined,
      slowQueue,
      streamed,
    };
  }
}
