import type { LogFields, Value, ValueType } from '@tocsin/model';
import { Column, type ColumnType, nativeBlock } from './native.ts';
import { HISTORY_TABLES } from './tables.ts';

export { Retention } from './retention.ts';

/** History rows of one value type, encoded as a Native block. */
export interface HistoryBlock {
  readonly valueType: ValueType;
  /** Present if the rows are older than their items' newest values, and so may repeat a stored timestamp. */
  readonly late?: { readonly itemids: readonly number[]; readonly from: number; readonly till: number };
  readonly bytes: Uint8Array<ArrayBuffer>;
}

/** Builds history rows of one value type, ready for ClickHouse. This needs no client, so any thread can use it. */
export class HistoryRows {
  length = 0;
  #late = { itemids: new Set<number>(), from: Infinity, till: 0 };
  readonly #columns: Column[];
  readonly #valueColumnType: ColumnType;

  constructor(
    private readonly valueType: ValueType,
    private readonly isLate: boolean,
  ) {
    const { structure } = HISTORY_TABLES[valueType];
    this.#columns = Object.keys(structure).map(() => new Column());
    this.#valueColumnType = structure.value;
  }

  add(itemid: number, clock: number, ns: number, expiryDay: number, value: Value, log?: LogFields): void {
    const columns = this.#columns;
    this.length++;
    if (this.isLate) {
      const { itemids, from, till } = this.#late;
      this.#late = { itemids: itemids.add(itemid), from: Math.min(from, clock), till: Math.max(till, clock) };
    }
    columns[0]!.uint64(itemid);
    columns[1]!.uint32(clock);
    columns[2]!.uint32(ns);
    columns[3]!.uint16(expiryDay);
    columns[4]!.value(this.#valueColumnType, value);
    if (columns.length === 5) return;
    // Only the log table has more columns.
    columns[5]!.uint32(log?.timestamp ?? 0);
    columns[6]!.string(log?.source ?? '');
    columns[7]!.uint32(log?.severity ?? 0);
    columns[8]!.uint32(log?.logeventid ?? 0);
  }

  /** Returns the rows so far, and starts an empty block. */
  take(): HistoryBlock {
    const bytes = nativeBlock(HISTORY_TABLES[this.valueType].structure, this.#columns, this.length);
    for (const column of this.#columns) column.size = 0;
    this.length = 0;
    const late = this.isLate ? { ...this.#late, itemids: [...this.#late.itemids] } : undefined;
    this.#late = { itemids: new Set(), from: Infinity, till: 0 };
    return { valueType: this.valueType, late, bytes };
  }
}
