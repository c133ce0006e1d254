import { type HistoryCall, selectsMany } from '@tocsin/expression';
import { type Item, ItemType } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { callsIn } from './trigger-text.ts';

const crossHostCache = new WeakMap<Item, boolean>();

/**
 * Whether a calculated item names another host or has a filter. Such an item runs on a server, so that its query blocks
 * no partition. Other formulas run in the engine, from the value cache.
 */
export function isCrossHost(item: Item): boolean {
  const readsOtherHosts = ({ query }: HistoryCall): boolean =>
    selectsMany(query) || !['', '{HOST.HOST}'].includes(query.host);
  return (
    item.type === ItemType.calculated &&
    getOrCreate(crossHostCache, item, () => callsIn(item.params).some(readsOtherHosts))
  );
}
