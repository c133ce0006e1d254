import { type LogFields, type Value, ValueType } from '@tocsin/model';
import type { HistoryBlock } from '@tocsin/storage';
import { HistoryRows } from '@tocsin/storage/rows';
import type { ThreadMetrics } from '../messages.ts';
import type { ItemState } from './state.ts';

const FIXED_BYTES_PER_ROW = 26;

/** Where the Preprocessor puts history rows: the WriteCache, or InMemoryHistory in a simulation. */
export type RowSink = Pick<WriteCache, 'add'>;

/** Holds the history rows of all of a thread's partitions, until the HistoryWriter takes them. */
export class WriteCache {
  readonly #inOrder = rowsByType(false);
  readonly #late = rowsByType(true);

  constructor(private readonly metrics: ThreadMetrics) {}

  add(
    item: ItemState,
    clock: number,
    ns: number,
    value: Value,
    log: LogFields | undefined,
    isOutOfOrder: boolean,
    now: number,
  ): void {
    const { valueType, retention } = item.spec;
    const rows = (isOutOfOrder ? this.#late : this.#inOrder)[valueType]!;
    rows.add(item.id, clock, ns, retention.expiryDay(clock, now), value, log);
    this.metrics.stored[valueType]++;
    this.metrics.unwrittenBytes += FIXED_BYTES_PER_ROW + (typeof value === 'string' ? value.length : 0);
  }

  take(): HistoryBlock[] {
    this.metrics.unwrittenBytes = 0;
    return [...this.#inOrder, ...this.#late].filter((rows) => rows.length > 0).map((rows) => rows.take());
  }
}

function rowsByType(isOutOfOrder: boolean): HistoryRows[] {
  return Object.values(ValueType)
    .sort((a, b) => a - b)
    .map((valueType) => new HistoryRows(valueType, isOutOfOrder));
}
