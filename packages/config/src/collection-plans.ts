import { expandMacros, type Resolvers, revealing } from '@tocsin/macros';
import {
  type Check,
  type CollectionPlan,
  describeRange,
  HostStatus,
  INTERVAL_RANGE,
  isScheduled,
  type Item,
  ItemType,
  mapKeyParameters,
  parseDurationIn,
  Status,
  TIMEOUT_RANGE,
} from '@tocsin/model';
import type { Configuration } from './configuration.ts';
import { Derivation } from './derivation.ts';
import { addressOf } from './host-macros.ts';
import { isTemplate } from './tables.ts';

const DEFAULT_TIMEOUT_SECONDS = 3;

const checks = new Derivation<Item, Check>((item, resolvers) => {
  const expand = (text: string): string => expandMacros(text, resolvers);
  const interval = isScheduled(item.type) ? parseDurationIn(INTERVAL_RANGE, expand(item.delay)) || undefined : 0;
  const timeout = item.timeout === '' ? 0 : parseDurationIn(TIMEOUT_RANGE, expand(item.timeout));
  // These name the setting as it is written, since a macro's value may be secret.
  const fault =
    interval === undefined
      ? `The update interval ${item.delay} is not a time from ${INTERVAL_RANGE.min} to ${INTERVAL_RANGE.max}.`
      : timeout === undefined
        ? `The timeout ${item.timeout} is not ${describeRange(TIMEOUT_RANGE)}.`
        : undefined;
  return {
    type: item.type,
    key: item.key_,
    expandedKey: mapKeyParameters(item.key_, expand),
    enabled: item.status === Status.enabled,
    interfaceid: 0,
    intervalSeconds: interval ?? 0,
    timeoutSeconds: timeout || DEFAULT_TIMEOUT_SECONDS,
    allowedSenders: expand(item.trapper_hosts),
    fault,
  };
});

/** Resolves the macros of one host for settings, with secrets in the clear. */
export function settingsResolvers(config: Configuration, hostid: number): Resolvers {
  const user = revealing(config.macros.scope(hostid));
  return { user, builtIn: (macro) => config.macros.builtIn(hostid, macro, user) };
}

/** Such an item must go on when its own proxy falls silent. */
function isAboutProxies({ type, key_: key }: Item): boolean {
  return type === ItemType.internal && /^zabbix\[ *"?proxy"? *,/.test(key);
}

/** Nothing for a host that is gone, is a template, or is no concern of this proxy. The servers are proxy 0. */
export function collectionPlan(config: Configuration, hostid: number, proxyid: number): CollectionPlan | undefined {
  const { host: hosts, item: items, hostinterface } = config.tables;
  const host = hosts.find(hostid);
  const isElsewhere = host?.proxyid !== proxyid;
  if (!host || isTemplate(host) || (isElsewhere && proxyid !== 0)) return undefined;
  const resolvers = settingsResolvers(config, hostid);
  const itemids = items
    .idsWhere('hostid', hostid)
    .filter((id) => (isAboutProxies(items.definition(id)) ? proxyid === 0 : !isElsewhere));
  return {
    hostid,
    host: host.host,
    enabled: host.status === HostStatus.enabled,
    isElsewhere,
    partition: config.partitionOf(hostid),
    endpoints: hostinterface.where('hostid', hostid).map((each) => ({
      interfaceid: each.id,
      type: each.type,
      main: each.main === 1,
      address: expandMacros(addressOf(each), resolvers),
      ip: expandMacros(each.ip, resolvers),
      dns: expandMacros(each.dns, resolvers),
      port: expandMacros(each.port, resolvers),
    })),
    itemids,
    checks: itemids.map((itemid) => {
      const check = checks.of(items.definition(itemid), resolvers);
      const interfaceid = items.field(itemid, 'interfaceid');
      return interfaceid === 0 ? check : { ...check, interfaceid };
    }),
  };
}
