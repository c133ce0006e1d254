import { get } from './api.ts';
import type { ItemRow, Texts } from './shapes.ts';

type Stored = Texts<'itemid' | 'clock' | 'ns' | 'value'> & Partial<Texts<'source'>>;

/** The newest values of items of any types, newest first. */
export async function readLines(
  items: readonly ItemRow[],
  params: object,
  limit: number,
): Promise<(Stored & { item: ItemRow })[]> {
  const wanted = {
    ...params,
    itemids: items.map(({ itemid }) => itemid),
    sortfield: 'clock',
    sortorder: 'DESC',
    limit,
  };
  const types = new Set(items.map((item) => item.value_type));
  const all = await Promise.all(Array.from(types, (history) => get<Stored>('history', { ...wanted, history })));
  return all
    .flat()
    .sort((a, b) => Number(b.clock) - Number(a.clock) || Number(b.ns) - Number(a.ns))
    .slice(0, limit)
    .map((line) => ({ ...line, item: items.find(({ itemid }) => itemid === line.itemid)! }));
}
