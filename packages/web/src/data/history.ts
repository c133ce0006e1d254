import type { ItemRow, StringFields } from './api-types.ts';
import { get } from './api.ts';

type HistoryRow = StringFields<'itemid' | 'clock' | 'ns' | 'value'> & Partial<StringFields<'source'>>;

/** Reads the latest values of items, whatever their value types, newest first. */
export async function readHistory(
  items: readonly ItemRow[],
  params: object,
  limit: number,
): Promise<(HistoryRow & { item: ItemRow })[]> {
  const request = {
    ...params,
    itemids: items.map(({ itemid }) => itemid),
    sortfield: 'clock',
    sortorder: 'DESC',
    limit,
  };
  const types = new Set(items.map((item) => item.value_type));
  const rowsByType = await Promise.all(
    Array.from(types, (history) => get<HistoryRow>('history', { ...request, history })),
  );
  return rowsByType
    .flat()
    .sort((a, b) => Number(b.clock) - Number(a.clock) || Number(b.ns) - Number(a.ns))
    .slice(0, limit)
    .map((row) => ({ ...row, item: items.find(({ itemid }) => itemid === row.itemid)! }));
}
