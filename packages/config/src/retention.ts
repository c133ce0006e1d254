import { expandMacros } from '@tocsin/macros';
import { type Item, parseDuration, retention } from '@tocsin/model';
import { settingsResolvers } from './collection-plans.ts';
import type { ConfigStore } from './store.ts';

/** How far back an item shows its history or trends, in seconds. */
export function retentionOf(
  { config }: { readonly config: ConfigStore },
  item: Item,
  of: 'history' | 'trends',
): number {
  return parseDuration(item[of]) ?? retention(of, expandMacros(item[of], settingsResolvers(config, item.hostid)));
}
