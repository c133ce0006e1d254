import { escapeXml } from '@tocsin/formats';
import { expandMacros, type Resolvers, revealSecrets } from '@tocsin/macros';
import {
  type Check,
  CHECK_SETTINGS,
  type CheckSettings,
  type CollectionPlan,
  type CollectorSettings,
  describeRange,
  Encryption,
  everRuns,
  type Host,
  HostStatus,
  HOURLY,
  isScheduled,
  isScheduledByTocsin,
  type Item,
  itemKeyError,
  ItemType,
  type Kind,
  MaintenanceType,
  mapKeyParameters,
  parseDurationIn,
  parseSchedule,
  PostType,
  type Schedule,
  SCHEDULE_FORM,
  Status,
  TIMEOUT_RANGE,
  webKey,
} from '@tocsin/model';
import { isCrossHost } from './formulas.ts';
import { DEFAULT_TIMEOUT_SECONDS, timeoutsOf, withDefaultTimeout } from './global-settings.ts';
import { addressOf } from './host-macros.ts';
import { MacroMemo } from './macro-memo.ts';
import type { ConfigStore } from './store.ts';
import { isTemplate, itemsAndRulesOf, type Tables } from './tables.ts';

/** Parses an update interval. An error quotes the unexpanded setting, because a macro's value may be secret. */
export function scheduleOf(
  { type, delay }: Pick<Item, 'type' | 'delay'>,
  expand: (text: string) => string,
): { schedule: Schedule; fault?: string } {
  const schedule = parseSchedule(expand(delay));
  if (schedule && (everRuns(schedule) || !isScheduled(type))) return { schedule };
  return { schedule: HOURLY, fault: `The update interval ${delay} never runs, or is not ${SCHEDULE_FORM}.` };
}

/** The item types that need no settings besides their key. */
const KEY_ONLY_TYPES: readonly number[] = [
  ItemType.agent,
  ItemType.trapper,
  ItemType.internal,
  ItemType.dependent,
  ItemType.calculated,
  ItemType.web,
  ItemType.nested,
];

/** Expands the macros in every string of a nested value. */
function expandDeep<T>(value: T, resolvers: Resolvers): T {
  if (typeof value === 'string') return expandMacros(value, resolvers) as T;
  if (Array.isArray(value)) return value.map((element: unknown) => expandDeep(element, resolvers)) as T;
  return typeof value === 'object' && value !== null
    ? (Object.fromEntries(Object.entries(value).map(([name, member]) => [name, expandDeep(member, resolvers)])) as T)
    : value;
}

function settingsOf(item: Item, key: string, resolvers: Resolvers): CheckSettings | undefined {
  if (KEY_ONLY_TYPES.includes(item.type) && item.logtimefmt === '') return undefined;
  const itemMacros: Readonly<Record<string, string>> = { 'ITEM.KEY': key, 'ITEM.KEY.ORIG': item.key_ };
  const withItemMacros: Resolvers = {
    ...resolvers,
    builtIn: (macro) => itemMacros[macro.name] ?? resolvers.builtIn?.(macro),
  };
  const escape = {
    [PostType.JSON]: (text: string) => JSON.stringify(text).slice(1, -1),
    [PostType.XML]: (text: string) => escapeXml(text, true),
    [PostType.raw]: undefined,
  }[item.post_type];
  const settings = Object.fromEntries(CHECK_SETTINGS.map((name) => [name, item[name]])) as CheckSettings;
  const snmp = item.snmp_oid.endsWith(']') &&
    !itemKeyError(item.snmp_oid) && {
      snmp_oid: mapKeyParameters(item.snmp_oid, (text) => expandMacros(text, withItemMacros)),
    };
  return {
    ...expandDeep(settings, withItemMacros),
    ...snmp,
    posts: expandMacros(item.posts, { ...withItemMacros, escape }),
  };
}

/** The checks that run a host's web scenarios, by the key of each scenario's first item. */
function scenarioChecks(
  { httptest, item }: Tables,
  hostid: number,
  itemids: readonly number[],
  resolvers: Resolvers,
): Map<string, Partial<Check>> {
  const scenarios = httptest.where('hostid', hostid);
  const webItemids = scenarios.length === 0 ? [] : itemids.filter((id) => item.field(id, 'type') === ItemType.web);
  const byKey = Object.fromEntries(webItemids.map((id) => [item.field(id, 'key_'), id]));
  return new Map(
    scenarios.map((httpTest) => {
      const steps = httpTest.steps.map((step) => ({ ...expandDeep(step, resolvers), name: step.name }));
      const scenario = { ...expandDeep(httpTest, resolvers), name: httpTest.name, steps, itemids: byKey };
      return [
        webKey('fail', httpTest.name),
        {
          scenario,
          isPolled: true,
          ...scheduleOf({ type: ItemType.HTTP, delay: httpTest.delay }, () => scenario.delay),
        },
      ];
    }),
  );
}

const checks = new MacroMemo<Item, Check>((item, resolvers) => {
  const expand = (text: string): string => expandMacros(text, resolvers);
  const { schedule, fault } = scheduleOf(item, expand);
  const timeout = item.timeout === '' ? 0 : parseDurationIn(TIMEOUT_RANGE, expand(item.timeout));

  const expandedKey = mapKeyParameters(item.key_, expand);
  return {
    type: item.type,
    key: item.key_,
    expandedKey,
    settings: settingsOf(item, expandedKey, resolvers),
    enabled: item.status === Status.enabled,
    isPolled: isScheduledByTocsin(item.type) && collectorOf(item) !== 'engine',
    interfaceid: 0,
    schedule,
    timeoutSeconds: timeout || DEFAULT_TIMEOUT_SECONDS,
    allowedSenders: expand(item.trapper_hosts),
    fault: timeout === undefined ? `The timeout ${item.timeout} is not ${describeRange(TIMEOUT_RANGE)}.` : fault,
  };
});

/** Does most of the work that an item adds to its host's first plan. */
export function prepareCheck(definition: Item): void {
  checks.prepare(definition);
}

/** Resolves the macros of one host for settings, with secrets in the clear. */
export function settingsResolvers(config: ConfigStore, hostid: number): Resolvers {
  const user = revealSecrets(config.macros.scope(hostid));
  return { user, builtIn: (macro) => config.macros.builtIn(hostid, macro, user) };
}

/**
 * Where an item is collected; `host` means the host's own collector. An item about a proxy runs on a server, because it
 * must keep running when the proxy is down.
 */
export function collectorOf(item: Item): 'host' | 'server' | 'engine' {
  if (item.type === ItemType.calculated) return isCrossHost(item) ? 'server' : 'engine';
  return item.type === ItemType.internal && /^zabbix\[ *"?proxy"? *,/.test(item.key_) ? 'server' : 'host';
}

/**
 * What one collector must collect for a host. Undefined if the host is deleted, is a template, or belongs to another
 * proxy. Proxy 0 means the servers.
 */
export function collectionPlan(config: ConfigStore, hostid: number, proxyid: number): CollectionPlan | undefined {
  const { host: hosts, item: items } = config.tables;
  const host = hosts.find(hostid);
  const isElsewhere = host?.proxyid !== proxyid;
  if (!host || isTemplate(host) || (isElsewhere && proxyid !== 0)) return undefined;
  const resolvers = settingsResolvers(config, hostid);
  // A server also computes an engine's item, when a user asks for that.
  const isInPlan = { host: !isElsewhere, server: proxyid === 0, engine: true };
  const itemids = itemsAndRulesOf(config.tables, hostid).filter((id) => isInPlan[collectorOf(items.definition(id))]);
  const scenarios = scenarioChecks(config.tables, hostid, itemids, resolvers);
  const timeouts = timeoutsOf(config.tables, proxyid);
  return {
    hostid,
    inMaintenance: host.maintenanceid !== 0,
    maintenanceType: host.maintenance_type,
    ...connectionsOf(config, host, proxyid),
    host: host.host,
    enabled: host.status === HostStatus.enabled,
    // A disconnected proxy would not learn that a maintenance has ended, so proxies keep collecting.
    noDataSince:
      proxyid === 0 && host.maintenance_type === MaintenanceType.withoutData ? host.maintenance_from : undefined,
    isElsewhere,
    partition: config.streamOf(hostid),
    itemids,
    checks: itemids.map((itemid) => {
      const check = checks.of(withDefaultTimeout(items.definition(itemid), timeouts), resolvers);
      const interfaceid = items.field(itemid, 'interfaceid');
      return interfaceid === 0 && check.type !== ItemType.web
        ? check
        : { ...check, interfaceid, ...scenarios.get(check.key) };
    }),
  };
}

/** The part of a host's plan that does not grow with its items. */
export function connectionsOf(
  config: ConfigStore,
  host: Host,
  proxyid: number,
): Pick<CollectionPlan, 'tls' | 'endpoints'> {
  const resolvers = settingsResolvers(config, host.id);
  const { tls_connect, tls_accept, tls_issuer, tls_subject, tls_psk_identity, tls_psk } = host;
  const isUnencrypted = host.proxyid !== proxyid || (tls_connect | tls_accept) === Encryption.none;
  return {
    tls: isUnencrypted ? undefined : { tls_connect, tls_accept, tls_issuer, tls_subject, tls_psk_identity, tls_psk },
    endpoints: config.tables.hostinterface.where('hostid', host.id).map((hostInterface) => ({
      interfaceid: hostInterface.id,
      type: hostInterface.type,
      main: hostInterface.main === 1,
      address: expandMacros(addressOf(hostInterface), resolvers),
      ip: expandMacros(hostInterface.ip, resolvers),
      dns: expandMacros(hostInterface.dns, resolvers),
      port: expandMacros(hostInterface.port, resolvers),
      details: expandDeep(hostInterface.details, resolvers),
    })),
  };
}

/** A change to one of these kinds invalidates the result of `collectorSettings`. */
export const COLLECTOR_SETTINGS_KINDS: readonly Kind[] = ['drule', 'regexp', 'installation', 'globalmacro'];

/** The part of a proxy's configuration that belongs to no host. */
export function collectorSettings(config: ConfigStore, proxyid: number): CollectorSettings {
  const { drule, installation, regexp } = config.tables;
  const { tls_accept, tls_psk_identity, tls_psk } = installation.get(1);
  const rules = [...drule.all()].filter((rule) => rule.proxyid === proxyid && rule.status === Status.enabled);
  return {
    rules: expandDeep(rules, { user: revealSecrets(config.macros.scope()) }),
    registration: { tls_accept, tls_psk_identity, tls_psk },
    regexps: Array.from(regexp.all(), ({ name, expressions }) => [name, expressions]),
  };
}
