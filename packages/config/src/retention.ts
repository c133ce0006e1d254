import { expandMacros } from '@tocsin/macros';
import { type Item, parseDuration, retentionSeconds } from '@tocsin/model';
import { settingsResolvers } from './collection-plans.ts';
import type { ConfigStore } from './store.ts';

/** How long an item keeps its history or trends, in seconds. */
export function retentionOf(
  { config }: { readonly config: ConfigStore },
  item: Item,
  field: 'history' | 'trends',
): number {
  return (
    parseDuration(item[field]) ??
    retentionSeconds(field, expandMacros(item[field], settingsResolvers(config, item.hostid)))
  );
}
