import { type LogFields, type Value, ValueType } from '@tocsin/model';
import type { HistoryBlock } from '@tocsin/storage';
import { HistoryRows } from '@tocsin/storage/rows';
import type { ThreadMetrics } from '../messages.ts';
import type { ItemState } from './partition-registry.ts';

const FIXED_BYTES_PER_ROW = 26;

export type RowSink = Pick<WriteCache, 'add'>;

/** The history rows of all of a thread's partitions, until the main thread fetches them. */
export class WriteCache {
  readonly #timely = rowsByType(false);
  readonly #late = rowsByType(true);

  constructor(private readonly figures: ThreadMetrics) {}

  add(
    item: ItemState,
    clock: number,
    ns: number,
    value: Value,
    log: LogFields | undefined,
    isLate: boolean,
    now: number,
  ): void {
    const { valueType, retention } = item.spec;
    (isLate ? this.#late : this.#timely)[valueType]!.add(
      item.id,
      clock,
      ns,
      retention.expiryDay(clock, now),
      value,
      log,
    );
    this.figures.stored[valueType]++;
    this.figures.unwrittenBytes += FIXED_BYTES_PER_ROW + (typeof value === 'string' ? value.length : 0);
  }

  take(): HistoryBlock[] {
    this.figures.unwrittenBytes = 0;
    return [...this.#timely, ...this.#late].filter((rows) => rows.length > 0).map((rows) => rows.take());
  }
}

function rowsByType(isLate: boolean): HistoryRows[] {
  return Object.values(ValueType)
    .sort((a, b) => a - b)
    .map((valueType) => new HistoryRows(valueType, isLate));
}
