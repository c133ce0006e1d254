import type { LogFields, Value } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';

const CLOCK = 0;
const NS = 1;
const NUMBER = 2;
const STRIDE = 3;
const MIN_CAPACITY = 4;
const STRING_OVERHEAD_BYTES = 24;

/** A typed array is slow to create and has about 200 bytes of overhead, so a short series uses a plain array. */
const MAX_PLAIN_CELLS = 64 * STRIDE;

type Cells = Float64Array | number[];

function allocateCells(count: number): Cells {
  // oxlint-disable-next-line unicorn/no-new-array -- `Array.from` calls back for each cell.
  return count > MAX_PLAIN_CELLS ? new Float64Array(count) : new Array<number>(count).fill(NaN);
}

/** A cached structure derived from a series, such as prefix sums. It is valid for the first `covered` values. */
export interface Summary {
  covered: number;
}

/** One item's values in time order, in one array of doubles. Index 0 is the oldest. */
export class Series {
  length = 0;
  #cells = allocateCells(MIN_CAPACITY * STRIDE);
  /** The values that a double cannot hold, at their indexes. Most series have none. */
  #boxed: (Value | undefined)[] | undefined;
  #logs: (LogFields | undefined)[] | undefined;
  #summaries: Map<object, Summary> | undefined;
  #textBytes = 0;

  get isFull(): boolean {
    return this.length * STRIDE === this.#cells.length;
  }

  get bytes(): number {
    return this.#cells.length * Float64Array.BYTES_PER_ELEMENT * (1 + (this.#summaries?.size ?? 0)) + this.#textBytes;
  }

  /** Whether every value is a plain number. */
  get hasOnlyDoubles(): boolean {
    return this.#boxed === undefined;
  }

  clockAt(index: number): number {
    return this.#cells[index * STRIDE + CLOCK]!;
  }

  nsAt(index: number): number {
    return this.#cells[index * STRIDE + NS]!;
  }

  numberAt(index: number): number {
    return this.#cells[index * STRIDE + NUMBER]!;
  }

  valueAt(index: number): Value {
    return this.#boxed?.[index] ?? this.numberAt(index);
  }

  logAt(index: number): LogFields | undefined {
    return this.#logs?.[index];
  }

  /** In seconds, with their fraction. */
  timeAt(index: number): number {
    return this.clockAt(index) + this.nsAt(index) / 1e9;
  }

  /** Returns the summary cached under `key`, and creates it if there is none. */
  summary<S extends Summary>(key: object, create: () => S): S {
    this.#summaries ??= new Map();
    return getOrCreate(this.#summaries, key, create) as S;
  }

  /** How many values are no later than the given time. */
  countUpTo(clock: number, ns: number): number {
    let low = 0;
    let high = this.length;
    // The first probe is the newest value, which is nearly always the answer.
    for (let probe = high - 1; low < high; probe = (low + high) >>> 1) {
      const probed = this.clockAt(probe);
      if (probed < clock || (probed === clock && this.nsAt(probe) <= ns)) low = probe + 1;
      else high = probe;
    }
    return low;
  }

  /** Inserts a value in time order. A value whose timestamp is already present is ignored. */
  add(clock: number, ns: number, value: Value, log?: LogFields): void {
    const index = this.countUpTo(clock, ns);
    if (index > 0 && this.clockAt(index - 1) === clock && this.nsAt(index - 1) === ns) return;
    if (this.isFull) this.#resize(0);
    const cells = this.#cells;
    const at = index * STRIDE;
    if (index < this.length) {
      cells.copyWithin(at + STRIDE, at, this.length * STRIDE);
      for (const summary of this.#summaries?.values() ?? []) summary.covered = Math.min(summary.covered, index);
    }
    cells[at + CLOCK] = clock;
    cells[at + NS] = ns;
    cells[at + NUMBER] = typeof value === 'string' ? NaN : Number(value);
    if (typeof value !== 'number') this.#boxed ??= Array.from({ length: this.length });
    this.#boxed?.splice(index, 0, typeof value === 'number' ? undefined : value);
    if (log) this.#logs ??= Array.from({ length: this.length });
    this.#logs?.splice(index, 0, log);
    this.#textBytes += textBytes(value);
    this.length++;
  }

  /** Drops the oldest values, and leaves 50% spare capacity. */
  dropOldest(count: number): void {
    for (const value of this.#boxed?.splice(0, count) ?? []) this.#textBytes -= textBytes(value);
    this.#logs?.splice(0, count);
    this.#summaries = undefined;
    this.#resize(count);
  }

  #resize(dropped: number): void {
    const start = dropped * STRIDE;
    const end = this.length * STRIDE;
    this.length -= dropped;
    const capacity = (this.length + Math.max(MIN_CAPACITY, this.length >> 1)) * STRIDE;
    const oldCells = this.#cells;
    const cells = capacity <= oldCells.length && oldCells.length <= 2 * capacity ? oldCells : allocateCells(capacity);
    for (let at = start; at < end; at++) cells[at - start] = oldCells[at]!;
    this.#cells = cells;
  }
}

function textBytes(value: Value | undefined): number {
  return typeof value === 'string' ? value.length + STRING_OVERHEAD_BYTES : 0;
}
