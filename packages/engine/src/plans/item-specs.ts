import { SERVER_SOURCE, sourceOf } from '@tocsin/bus';
import { type ConfigStore, hostOfItem, isCollected, MacroMemo, scheduleOf, settingsResolvers } from '@tocsin/config';
import { expandMacros } from '@tocsin/macros';
import { HostStatus, isNumeric, isRule, type Item, ItemType, retentionSeconds, Status } from '@tocsin/model';
import type { HostInfo, ItemOfHost, ItemSpec } from './types.ts';

function configValueKindOf(item: Item): ItemSpec['configValueKind'] {
  if (isRule(item)) return 'rows';
  return item.inventory_link === 0 ? undefined : 'inventory';
}

/** Memoized, so that items with the same definition and macro values share one spec. */
export const itemSpecs = new MacroMemo<Item, ItemSpec>((item, resolvers) => {
  const expand = (text: string): string => expandMacros(text, { user: resolvers.user });
  return {
    key: item.key_,
    valueType: item.value_type,
    enabled: item.status === Status.enabled,
    isInternal: item.type === ItemType.internal,
    configValueKind: configValueKindOf(item),
    steps: item.preprocessing.map((step) => ({
      ...step,
      params: expand(step.params),
      error_handler_params: expand(step.error_handler_params),
    })),
    historySeconds: retentionSeconds('history', expand(item.history)),
    trendSeconds: isNumeric(item.value_type) ? retentionSeconds('trends', expand(item.trends)) : 0,
    configError: item.type === ItemType.calculated ? scheduleOf(item, expand).fault : undefined,
  };
});

export function itemOfHost(config: ConfigStore, itemid: number): ItemOfHost {
  const hostid = hostOfItem(config.tables, itemid);
  return {
    itemid,
    spec: itemSpecs.of(config.tables.item.definition(itemid), settingsResolvers(config, hostid)),
    host: hostInfo(config, hostid),
  };
}

export function hostInfo(config: ConfigStore, hostid: number): HostInfo {
  const row = config.tables.host.get(hostid);
  return {
    hostid,
    host: row.host,
    enabled: row.status === HostStatus.enabled,
    isCollected: isCollected(row),
    source: sourceFor(config, row.proxyid),
  };
}

/** The name of the collector for a host's `proxyid`, which is 0 for the servers. */
export function sourceFor(config: ConfigStore, proxyid: number): string {
  return proxyid === 0 ? SERVER_SOURCE : sourceOf(config.tables.proxy.get(proxyid).name);
}
