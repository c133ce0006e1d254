import { type ConfigStore, ItemSelection, type Tables } from '@tocsin/config';
import type { ForeachQuery, ForeachRow } from '@tocsin/expression';
import { isNumeric } from '@tocsin/model';
import type { Aggregate, AggregatedValue, ItemRange } from '@tocsin/storage';
import { getOrCreate, groupBy, range } from '@tocsin/utils';
import { seriesOf } from '../thread/window.ts';
import type { HistoryReader } from './history-reader.ts';

const MAX_SELECTIONS = 10_000;

function rangesOf({ item }: Tables, itemids: readonly number[], from: number, till: number): ItemRange[] {
  const byType = groupBy(itemids, (itemid) => item.field(itemid, 'value_type'));
  return Array.from(byType, ([valueType, ids]) => ({ valueType, itemids: ids, from, till }));
}

/** Aggregates each item over a time range, with one query per value type. */
export async function measureAll(
  reader: HistoryReader,
  tables: Tables,
  itemids: readonly number[],
  measure: Aggregate,
  from: number,
  till: number,
): Promise<AggregatedValue[]> {
  const ranges = rangesOf(tables, itemids, from, till);
  const results = await Promise.all(ranges.map((itemRange) => reader.history.aggregate(itemRange, measure, till)));
  return results.flat();
}

/** Answers the foreach functions, such as `last_foreach`: finds the items that match a filter, and reads them. */
export class ForeachResolver {
  readonly #selections = new Map<string, ItemSelection>();

  constructor(
    private readonly reader: HistoryReader,
    private readonly config: ConfigStore,
    private readonly isSupported: (itemid: number) => boolean,
    private readonly now: () => number,
  ) {
    config.onChange((impact) => this.#selections.forEach((selection) => selection.invalidate(impact)));
  }

  async resolve({ query, measure, seconds }: ForeachQuery, hostid: number): Promise<ForeachRow[]> {
    const { tables } = this.config;
    if (this.#selections.size > MAX_SELECTIONS) this.#selections.clear();
    const cacheKey = JSON.stringify([query.host === '*' || hostid, query.host, query.key, query.filter]);
    const selected = getOrCreate(this.#selections, cacheKey, () => new ItemSelection(query, hostid)).itemids(tables);
    if (measure === 'exists') return selected.map(() => ({ key: '', value: 1 }));

    const takesText = measure === 'last of any type';
    const itemids = selected.filter(
      (id) => this.isSupported(id) && (takesText || isNumeric(tables.item.field(id, 'value_type'))),
    );
    const till = Math.floor(this.now());
    const from = seconds === 0 ? 0 : till - seconds + 1;
    if (measure === 'series') {
      const keys = new Map(itemids.map((itemid) => [itemid, tables.item.field(itemid, 'key_')]));
      const valuesByType = await Promise.all(
        rangesOf(tables, itemids, from, till).map((itemRange) => this.reader.history.between(itemRange)),
      );
      return valuesByType.flat().map((values) => ({ key: keys.get(values.itemid)!, value: seriesOf([values]) }));
    }
    const found = await measureAll(
      this.reader,
      tables,
      itemids,
      measure === 'last of any type' ? 'last' : measure,
      from,
      till,
    );
    const zeros = range(measure === 'count' ? itemids.length - found.length : 0).fill(0);
    return [...found.sort((a, b) => a.itemid - b.itemid).map(({ value }) => value), ...zeros].map((value) => ({
      key: '',
      value,
    }));
  }
}
