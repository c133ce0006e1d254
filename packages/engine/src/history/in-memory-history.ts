import { computeTrendRow, type Selection, Series } from '@tocsin/expression';
import { HOUR, type LogFields, MAX_NS, type TrendRow, type Value, ValueType } from '@tocsin/model';
import type { ItemRange, ItemValues } from '@tocsin/storage';
import { getOrCreate, range } from '@tocsin/utils';
import type { RowSink } from '../thread/write-cache.ts';
import type { HistoryReader } from './history-reader.ts';

/** History that is kept in memory, for tests that users run without a server. */
export class InMemoryHistory implements HistoryReader, RowSink {
  readonly #items = new Map<number, Series>();

  add({ id }: { id: number }, clock: number, ns: number, value: Value, log?: LogFields): void {
    getOrCreate(this.#items, id, () => new Series()).add(clock, ns, value, log);
  }

  readonly history: HistoryReader['history'] = {
    between: async (itemRange) => this.#select(itemRange).map(valuesIn),
    latest: async (itemRange, count) =>
      this.#select(itemRange).map((selection) =>
        valuesIn({ ...selection, start: Math.max(selection.start, selection.end - count) }),
      ),
    aggregate: async (itemRange, aggregate) =>
      this.#select(itemRange).map(({ itemid, ...selection }) => {
        const { series, end } = selection;
        const { num, min, avg, max } = computeTrendRow(selection, 0, ValueType.float);
        return {
          itemid,
          time: series.timeAt(end - 1),
          value: { last: series.valueAt(end - 1), count: num, sum: avg * num, min, avg, max }[aggregate],
        };
      }),
  };

  readonly trends: HistoryReader['trends'] = {
    hours: async (itemRange) => {
      const found = new Map<number, TrendRow[]>();
      for (let from = itemRange.from; from <= itemRange.till; from += HOUR) {
        for (const selection of this.#select({ ...itemRange, from, till: from + HOUR - 1 })) {
          getOrCreate(found, selection.itemid, () => []).push(computeTrendRow(selection, from, itemRange.valueType));
        }
      }
      return found;
    },
  };

  #select({ itemids, from, till }: ItemRange): (Selection & { itemid: number })[] {
    return itemids.flatMap((itemid) => {
      const series = this.#items.get(itemid) ?? new Series();
      const start = series.countUpTo(from - 1, MAX_NS);
      const end = series.countUpTo(till, MAX_NS);
      return end > start ? { itemid, series, start, end } : [];
    });
  }
}

function valuesIn({ itemid, series, start, end }: Selection & { itemid: number }): ItemValues {
  const column = <T>(read: (index: number) => T): T[] => range(end - start).map((offset) => read(start + offset));
  return {
    itemid,
    clocks: column((index) => series.clockAt(index)),
    nanos: column((index) => series.nsAt(index)),
    values: column((index) => series.valueAt(index)),
    logs: column((index) => series.logAt(index)),
  };
}
