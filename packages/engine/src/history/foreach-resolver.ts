import { type ConfigStore, ItemSelection, type Tables } from '@tocsin/config';
import type { ForeachQuery, ForeachRow } from '@tocsin/expression';
import { isNumeric } from '@tocsin/model';
import type { ItemRange, Measure, Measured } from '@tocsin/storage';
import { ensure, groupBy, range } from '@tocsin/utils';
import { seriesOf } from '../thread/window.ts';
import type { HistoryReader } from './history-reader.ts';

const MAX_SELECTIONS = 10_000;

function rangesOf({ item }: Tables, itemids: readonly number[], from: number, till: number): ItemRange[] {
  const byType = groupBy(itemids, (itemid) => item.field(itemid, 'value_type'));
  return Array.from(byType, ([valueType, some]) => ({ valueType, itemids: some, from, till }));
}

/** One query for each type of value. */
export async function measureAll(
  past: HistoryReader,
  tables: Tables,
  itemids: readonly number[],
  measure: Measure,
  from: number,
  till: number,
): Promise<Measured[]> {
  return (
    await Promise.all(rangesOf(tables, itemids, from, till).map((each) => past.history.measure(each, measure, till)))
  ).flat();
}

/** Answers the functions that take a filter. */
export class ForeachResolver {
  readonly #selections = new Map<string, ItemSelection>();

  constructor(
    private readonly past: HistoryReader,
    private readonly config: ConfigStore,
    private readonly isSupported: (itemid: number) => boolean,
    private readonly now: () => number,
  ) {
    config.onChange((impact) => this.#selections.forEach((selection) => selection.note(impact)));
  }

  async answer({ query, measure, seconds }: ForeachQuery, hostid: number): Promise<ForeachRow[]> {
    const { tables } = this.config;
    if (this.#selections.size > MAX_SELECTIONS) this.#selections.clear();
    const name = JSON.stringify([query.host === '*' || hostid, query.host, query.key, query.filter]);
    const selected = ensure(this.#selections, name, () => new ItemSelection(query, hostid)).itemids(tables);
    if (measure === 'exists') return selected.map(() => ({ key: '', value: 1 }));

    const takesText = measure === 'last of any type';
    const itemids = selected.filter(
      (id) => this.isSupported(id) && (takesText || isNumeric(tables.item.field(id, 'value_type'))),
    );
    const till = Math.floor(this.now());
    const from = seconds === 0 ? 0 : till - seconds + 1;
    if (measure === 'series') {
      const keys = new Map(itemids.map((itemid) => [itemid, tables.item.field(itemid, 'key_')]));
      const all = await Promise.all(
        rangesOf(tables, itemids, from, till).map((each) => this.past.history.between(each)),
      );
      return all.flat().map((values) => ({ key: keys.get(values.itemid)!, value: seriesOf([values]) }));
    }
    const found = await measureAll(
      this.past,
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
