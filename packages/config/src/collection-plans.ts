import { escapeXml } from '@tocsin/formats';
import { expandMacros, type Resolvers, revealing } from '@tocsin/macros';
import {
  type Check,
  CHECK_SETTINGS,
  type CheckSettings,
  type CollectionPlan,
  describeRange,
  Encryption,
  everRuns,
  HostStatus,
  HOURLY,
  isScheduled,
  isScheduledHere,
  type Item,
  itemKeyFault,
  ItemType,
  type Kind,
  mapKeyParameters,
  parseDurationIn,
  parseSchedule,
  PostType,
  type Schedule,
  SCHEDULE_FORM,
  type SitePlan,
  Status,
  TIMEOUT_RANGE,
  webKey,
} from '@tocsin/model';
import { isCrossHost } from './formulas.ts';
import { addressOf } from './host-macros.ts';
import { MacroMemo } from './macro-memo.ts';
import type { ConfigStore } from './store.ts';
import { isCollected, isTemplate, liveItemsOf, type Tables } from './tables.ts';

const DEFAULT_TIMEOUT_SECONDS = 3;

/** A fault names the setting as it is written, since a macro's value may be secret. */
export function scheduleOf(
  { type, delay }: Pick<Item, 'type' | 'delay'>,
  expand: (text: string) => string,
): { schedule: Schedule; fault?: string } {
  const schedule = parseSchedule(expand(delay));
  if (schedule && (everRuns(schedule) || !isScheduled(type))) return { schedule };
  return { schedule: HOURLY, fault: `The update interval ${delay} never runs, or is not ${SCHEDULE_FORM}.` };
}

const KEY_ONLY: readonly number[] = [
  ItemType.agent,
  ItemType.trapper,
  ItemType.internal,
  ItemType.dependent,
  ItemType.calculated,
  ItemType.web,
  ItemType.nested,
];

/** Expands every text in a structure. */
function expanded<T>(value: T, resolvers: Resolvers): T {
  if (typeof value === 'string') return expandMacros(value, resolvers) as T;
  if (Array.isArray(value)) return value.map((each: unknown) => expanded(each, resolvers)) as T;
  return typeof value === 'object' && value !== null
    ? (Object.fromEntries(Object.entries(value).map(([name, each]) => [name, expanded(each, resolvers)])) as T)
    : value;
}

function settingsOf(item: Item, key: string, resolvers: Resolvers): CheckSettings | undefined {
  if (KEY_ONLY.includes(item.type) && item.logtimefmt === '') return undefined;
  const own: Readonly<Record<string, string>> = { 'ITEM.KEY': key, 'ITEM.KEY.ORIG': item.key_ };
  const all: Resolvers = { ...resolvers, builtIn: (macro) => own[macro.name] ?? resolvers.builtIn?.(macro) };
  const escape = {
    [PostType.JSON]: (text: string) => JSON.stringify(text).slice(1, -1),
    [PostType.XML]: (text: string) => escapeXml(text, true),
    [PostType.raw]: undefined,
  }[item.post_type];
  const settings = Object.fromEntries(CHECK_SETTINGS.map((name) => [name, item[name]])) as CheckSettings;
  const snmp = item.snmp_oid.endsWith(']') &&
    !itemKeyFault(item.snmp_oid) && { snmp_oid: mapKeyParameters(item.snmp_oid, (text) => expandMacros(text, all)) };
  return { ...expanded(settings, all), ...snmp, posts: expandMacros(item.posts, { ...all, escape }) };
}

/** By the key of its first item, the check that runs each of a host's web scenarios. */
function scenarioChecks(
  { httptest, item }: Tables,
  hostid: number,
  itemids: readonly number[],
  resolvers: Resolvers,
): Map<string, Partial<Check>> {
  const scenarios = httptest.where('hostid', hostid);
  const filled = scenarios.length === 0 ? [] : itemids.filter((id) => item.field(id, 'type') === ItemType.web);
  const byKey = Object.fromEntries(filled.map((id) => [item.field(id, 'key_'), id]));
  return new Map(
    scenarios.map((written) => {
      const steps = written.steps.map((step) => ({ ...expanded(step, resolvers), name: step.name }));
      const scenario = { ...expanded(written, resolvers), name: written.name, steps, itemids: byKey };
      return [
        webKey('fail', written.name),
        {
          scenario,
          isPolled: true,
          ...scheduleOf({ type: ItemType.HTTP, delay: written.delay }, () => scenario.delay),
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
    isPolled: isScheduledHere(item.type) && collectorOf(item) !== 'engine',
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
  if (item.type === ItemType.calculated) return isCrossHost(item) ? 'server' : 'engine';
  return item.type === ItemType.internal && /^zabbix\[ *"?proxy"? *,/.test(item.key_) ? 'server' : 'host';
}

/** Nothing for a host that is gone, is a template, or is no concern of this proxy. The servers are proxy 0. */
export function collectionPlan(config: ConfigStore, hostid: number, proxyid: number): CollectionPlan | undefined {
  const { host: hosts, item: items, hostinterface } = config.tables;
  const host = hosts.find(hostid);
  const isElsewhere = host?.proxyid !== proxyid;
  if (!host || isTemplate(host) || (isElsewhere && proxyid !== 0)) return undefined;
  const resolvers = settingsResolvers(config, hostid);
  const itemids = liveItemsOf(config.tables, hostid).filter((id) =>
    collectorOf(items.definition(id)) === 'server' ? proxyid === 0 : !isElsewhere,
  );
  const scenarios = scenarioChecks(config.tables, hostid, itemids, resolvers);
  const { tls_connect, tls_accept, tls_issuer, tls_subject, tls_psk_identity, tls_psk } = host;
  const isPlain = isElsewhere || (tls_connect | tls_accept) === Encryption.none;
  return {
    hostid,
    inMaintenance: host.maintenanceid !== 0,
    tls: isPlain ? undefined : { tls_connect, tls_accept, tls_issuer, tls_subject, tls_psk_identity, tls_psk },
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
      details: expanded(each.details, resolvers),
    })),
    itemids,
    checks: itemids.map((itemid) => {
      const check = checks.of(items.definition(itemid), resolvers);
      const interfaceid = items.field(itemid, 'interfaceid');
      return interfaceid === 0 && check.type !== ItemType.web
        ? check
        : { ...check, interfaceid, ...scenarios.get(check.key) };
    }),
  };
}

/** What a site's plan is made from. */
export const SITE_KINDS: readonly Kind[] = ['drule', 'regexp', 'installation', 'globalmacro'];

export function sitePlan(config: ConfigStore, proxyid: number): SitePlan {
  const { drule, installation, regexp } = config.tables;
  const { tls_accept, tls_psk_identity, tls_psk } = installation.get(1);
  const rules = [...drule.all()].filter((rule) => rule.proxyid === proxyid && rule.status === Status.enabled);
  return {
    rules: expanded(rules, { user: revealing(config.macros.scope()) }),
    registration: { tls_accept, tls_psk_identity, tls_psk },
    regexps: Array.from(regexp.all(), ({ name, expressions }) => [name, expressions]),
  };
}
