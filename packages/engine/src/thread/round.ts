import { ENGINE_SOURCE } from '@tocsin/bus';
import { type RowExtra, toChunks, ValueBlockBuilder } from '@tocsin/bus/batch';
import type { LogFields, StateChange, Value } from '@tocsin/model';
import { Failure, type Outcome } from '@tocsin/preprocessing';
import type { Drop, DropDetail, DropReason } from '@tocsin/telemetry';
import { ensure } from '@tocsin/utils';
import type { Forward, HistoryRequest, RoundResult } from '../messages.ts';
import type { ItemState } from './partition-registry.ts';

const MAX_DETAILED_DROPS = 50;

/** Values that have passed preprocessing, and wait for their triggers. A column for each field. */
export class PreprocessedValues {
  readonly items: ItemState[] = [];
  readonly clocks: number[] = [];
  readonly nanos: number[] = [];
  readonly outcomes: Outcome[] = [];

  /** By row, for the few that have any. */
  readonly logs = new Map<number, LogFields>();

  add(item: ItemState, clock: number, ns: number, outcome: Outcome, log: LogFields | undefined): void {
    if (log) this.logs.set(this.items.length, log);
    this.items.push(item);
    this.clocks.push(clock);
    this.nanos.push(ns);
    this.outcomes.push(outcome);
  }
}

/** All that comes of one delivery or one tick. */
export class Round {
  readonly arrivals = new PreprocessedValues();
  readonly changes: StateChange[] = [];
  readonly #latestErrors = new Map<ItemState, number>();
  readonly #drops = new Map<string, Drop>();
  readonly #lent = new Map<number, ValueBlockBuilder>();
  readonly #forwards: Forward[] = [];

  drop(reason: DropReason, detail: DropDetail): void {
    const kept = this.#drops.size < MAX_DETAILED_DROPS ? detail : {};
    const identity = `${reason} ${kept.host} ${kept.key}`;
    this.#drops.set(identity, { reason, ...kept, count: (this.#drops.get(identity)?.count ?? 0) + 1 });
  }

  /** Of a run of failures, only the last is worth telling. */
  setError(item: ItemState, error: string): void {
    const place = (error !== '' && this.#latestErrors.get(item)) || this.changes.length + 1;
    this.changes[place - 1] = { kind: 'item', itemid: item.id, error };
    this.#latestErrors.set(item, error === '' ? 0 : place);
    item.error = error;
  }

  lend(item: ItemState, clock: number, ns: number, outcome: Value | Failure, extra?: RowExtra): void {
    const failed = outcome instanceof Failure;
    for (const partition of item.lentTo!) {
      const columns = ensure(this.#lent, partition, () => new ValueBlockBuilder());
      columns.add(item.id, clock, ns, failed ? outcome.reason : String(outcome), failed ? { ...extra, failed } : extra);
    }
  }

  /** Closes what has been lent so far. A replay must close the same values under the same epoch and number. */
  sealLent(epoch: string, number: number, revision: number): void {
    for (const [partition, columns] of this.#lent)
      this.forward(ENGINE_SOURCE, partition, epoch, number, columns.encode(revision));
    this.#lent.clear();
  }

  forward(source: string, partition: number, epoch: string, number: number, columns: Uint8Array): void {
    for (const [sequence, offset, total, bytes] of toChunks(columns, number * 1024)) {
      this.#forwards.push({ source, partition, epoch, piece: [sequence, offset, total, Uint8Array.from(bytes)] });
    }
  }

  result(needs: readonly HistoryRequest[] = []): RoundResult {
    if (needs.length > 0) return { needs, changes: [], forwards: [], drops: [] };
    return { needs, changes: this.changes, forwards: this.#forwards, drops: [...this.#drops.values()] };
  }
}
