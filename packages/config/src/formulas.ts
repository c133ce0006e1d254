import { type HistoryCall, selectsMany } from '@tocsin/expression';
import { type Item, ItemType } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { callsIn } from './trigger-text.ts';

const verdicts = new WeakMap<Item, boolean>();

/**
 * A formula on the items of its own host runs in the engine, from the value cache. One that names a host or has a
 * filter runs on a server, so that waiting for its query holds up no partition.
 */
export function isCrossHost(item: Item): boolean {
  const reaches = ({ query }: HistoryCall): boolean => selectsMany(query) || !['', '{HOST.HOST}'].includes(query.host);
  return item.type === ItemType.calculated && ensure(verdicts, item, () => callsIn(item.params).some(reaches));
}
