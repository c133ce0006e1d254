import { expandMacros, type Resolvers, revealing } from '@tocsin/macros';
import { type Check, type CollectionPlan, describeRange, everRuns, HostStatus, HOURLY, isScheduled, type Item, ItemType, mapKeyParameters, parseDurationIn, parseSchedule, type Schedule, SCHEDULE_FORM, Status, TIMEOUT_RANGE } from '@tocsin/model';
import { Derivation } from './derivation.ts';
import { isFarReaching } from './formulas.ts';
import { addressOf } from './host-macros.ts';
import { ConfigStore } from './store.ts';
import { isCollected, isTemplate, liveItemsOf } from './tables.ts';

const DEFAULT_TIMEOUT_SECONDS = 3;

/** A fault names the setting as it is written, since a macro's value may be secret. */
export function scheduleOf({ type, delay }: Item, expand: (text: string) => string): { schedule: Schedule; fault?: string } {
  const schedule = parseSchedule(expand(delay));
  if (schedule && (everRuns(schedule) || !isScheduled(type))) return { schedule };
  return { schedule: HOURLY, fault: `The update interval ${delay} never runs, or is not ${SCHEDULE_FORM}.` };
}

const checks = new Derivation<Item, Check>((item, resolvers) => {
  const expand = (text: string): string => expandMacros(text, resolvers);
  const { schedule, fault } = scheduleOf(item, expand);
  const timeout = item.timeout === '' ? 0 : parseDurationIn(TIMEOUT_RANGE, expand(item.timeout));
  
  return {
    type: item.type,
    key: item.key_,
    expandedKey: mapKeyParameters(item.key_, expand),
    enabled: item.status === Status.enabled,
    isPolled: isScheduled(item.type) && collectorOf(item) !== 'engine',
    interfaceid: 0,
    schedule,
    timeoutSeconds: timeout || DEFAULT_TIMEOUT_SECONDS,
    allowedSenders: expand(item.trapper_hosts),
    fault: timeout === undefined ? `The timeout ${item.timeout} is not ${describeRange(TIMEOUT_RANGE)}.` : fault,
  };
});

/** Resolves the macros of one host for settings, with secrets in the clear. */
export function settingsResolvers(config: ConfigStore, hostid: number): Resolvers {
  const user = revealing(config.macros.scope(hostid));
  return { user, builtIn: (macro) => config.macros.builtIn(hostid, macro, user) };
}

/** `host` stands for the host's own collector. An item about a proxy must go on when that falls silent. */
export function collectorOf(item: Item): 'host' | 'server' | 'engine' {
  if (item.type === ItemType.calculated) return isFarReaching(item) ? 'server' : 'engine';
  return item.type === ItemType.internal && /^zabbix\[ *"?proxy"? *,/.test(item.key_) ? 'server' : 'host';
}

/** Nothing for a host that is gone, is a template, or is no concern of this proxy. The servers are proxy 0. */
export function collectionPlan(config: ConfigStore, hostid: number, proxyid: number): CollectionPlan | undefined {
  const { host: hosts, item: items, hostinterface } = config.tables;
  const host = hosts.find(hostid);
  const isElsewhere = host?.proxyid !== proxyid;
  if (!host || isTemplate(host) || (isElsewhere && proxyid !== 0)) return undefined;
  const resolvers = settingsResolvers(config, hostid);
  const itemids = liveItemsOf(config.tables, hostid)
    .filter((id) => (collectorOf(items.definition(id)) === 'server' ? proxyid === 0 : !isElsewhere));
  return {
    hostid,
    host: host.host,
    // A proxy that is cut off would not hear that a maintenance is over, so it collects all the same.
    enabled: proxyid === 0 ? isCollected(host) : host.status === HostStatus.enabled,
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
