import { SERVER_SOURCE, sourceOf } from '@tocsin/bus';
import { ConfigStore, Derivation, hostOfItem, isCollected, scheduleOf, settingsResolvers } from '@tocsin/config';
import { expandMacros } from '@tocsin/macros';
import {
  describeRange,
  HISTORY_RANGE,
  isNumeric,
  isRule,
  type Item,
  ItemType,
  parseDurationIn,
  Status,
  TRENDS_RANGE,
} from '@tocsin/model';
import type { HostInfo, ItemOfHost, ItemSpec } from '../messages.ts';

export const itemSpecs = new Derivation<Item, ItemSpec>((item, resolvers) => {
  const expand = (text: string): string => expandMacros(text, { user: resolvers.user });
  const history = parseDurationIn(HISTORY_RANGE, expand(item.history));
  const trends = isNumeric(item.value_type) ? parseDurationIn(TRENDS_RANGE, expand(item.trends)) : 0;
  const scheduleFault = item.type === ItemType.calculated ? scheduleOf(item, expand).fault : undefined;
  const fault =
    history === undefined
      ? `The history period ${item.history} is not ${describeRange(HISTORY_RANGE)}.`
      : trends === undefined
        ? `The trend period ${item.trends} is not ${describeRange(TRENDS_RANGE)}.`
        : scheduleFault;
  return {
    key: item.key_,
    valueType: item.value_type,
    enabled: item.status === Status.enabled,
    reports: isRule(item) ? 'rows' : item.inventory_link === 0 ? undefined : 'inventory',
    steps: item.preprocessing.map((step) => ({
      ...step,
      params: expand(step.params),
      error_handler_params: expand(step.error_handler_params),
    })),
    historySeconds: history ?? 0,
    trendSeconds: trends ?? 0,
    fault,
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
  return { hostid, host: row.host, enabled: isCollected(row), source: sourceFor(config, row.proxyid) };
}

export function sourceFor(config: ConfigStore, proxyid: number): string {
  return proxyid === 0 ? SERVER_SOURCE : sourceOf(config.tables.proxy.get(proxyid).name);
}
