import type { PollResult } from '@tocsin/checks';
import { type CollectionPlan, InterfaceType, parseDuration, quote, VERSION } from '@tocsin/model';
import type { Metric } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import type { ClusterMetrics } from './cluster-metrics.ts';
import { PROCESS_NAMES } from './processes.ts';

/** The data behind internal items. A proxy knows only itself and its own hosts. */
export interface InternalStats {
  readonly startedAt: number;
  metrics(): ClusterMetrics;
  /** The number of checks whose delay is in this range. */
  countLate(fromSeconds: number, toSeconds?: number): number;
  counts(): { hosts: number; items: number; unsupported: number; triggers?: number };
  hostCounts(plan: CollectionPlan): { items: number; unsupported: number };
  /** Empty if the interface is available, undefined if unknown. A host's active agent has the id `-hostid`. */
  interfaceError?(interfaceid: number): string | undefined;
  /** Only servers have this. */
  readonly cluster?: {
    proxies(): { name: string; lastaccess: number; delay: number; backlog: number }[];
    nodes(): object[];
    failedAlerts(): number;
    proxyGroups(): ProxyGroupStats[];
    /** The values and events that wait for connectors. Undefined if there is no connector. */
    connectorQueue(): number | undefined;
  };
}

/** With the field names of `zabbix[proxy group,discovery]`. */
export interface ProxyGroupStats {
  readonly name: string;
  readonly failover_delay: number;
  readonly min_online: number;
  readonly state: number;
  readonly available: number;
  readonly pavailable: number;
}

/** The key of an internal item is invalid, or asks for something that this service does not have. */
export class InternalItemError extends Error {}

type InternalValue = number | string | object | undefined;
type ItemReader = (
  parameters: readonly string[],
  stats: InternalStats,
  plan: CollectionPlan | undefined,
) => InternalValue;

/** `zabbix[queue]` counts the checks that are at least this late. */
const DEFAULT_QUEUE_DELAY_SECONDS = 6;

const STORED_TYPES: Readonly<Record<string, string>> = {
  float: 'float',
  uint: 'unsigned',
  str: 'character',
  log: 'log',
  text: 'text',
};

/** Returns the option that a key parameter names. */
function choose<T>(parameter: string | undefined, options: Readonly<Record<string, T>>, fallback?: string): T {
  const name = parameter || fallback || '';
  if (Object.hasOwn(options, name)) return options[name]!;
  throw new InternalItemError(`${JSON.stringify(name)} is not one of: ${Object.keys(options).join(', ')}.`);
}

/** Checks a parameter that has only one valid value, which may be empty. */
function expectParameter(parameter: string | undefined, expected: string): void {
  if ((parameter ?? '') === expected) return;
  throw new InternalItemError(
    `The parameter ${quote(parameter ?? '')} must be ${expected ? quote(expected) : 'empty'}.`,
  );
}

function unavailable(reason: string): never {
  throw new InternalItemError(reason);
}

function parseSeconds(parameter: string | undefined, fallback: number): number {
  const parsed = parameter ? parseDuration(parameter) : fallback;
  if (parsed === undefined)
    throw new InternalItemError(`${JSON.stringify(parameter)} is not a time such as 10s or 5m.`);
  return parsed;
}

function usageByMode(used: number | undefined, total: number | undefined, mode: string | undefined): InternalValue {
  if (used === undefined || total === undefined) return undefined;
  const pused = Math.min(100, (100 * used) / total);
  return choose(mode, { total, used, free: Math.max(0, total - used), pused, pfree: 100 - pused }, 'pfree');
}

function readUsage(
  metrics: ClusterMetrics,
  name: 'value_cache' | 'write_cache' | 'buffer' | 'heap',
  mode: string | undefined,
): InternalValue {
  return usageByMode(metrics.total(`${name}_bytes`), metrics.total(`${name}_limit_bytes`), mode);
}

const total =
  (metric: Metric): ItemReader =>
  (_, stats) =>
    stats.metrics().total(metric);
const isServer = (stats: InternalStats): boolean => stats.cluster !== undefined;

const processItem: ItemReader = ([name = '', mode, state], stats) => {
  const type = PROCESS_NAMES.get(name);
  if (type === undefined) throw new InternalItemError(`There is no process type ${JSON.stringify(name)}.`);
  const busy = type ? stats.metrics().busy(type) : [];
  if (mode === 'count') {
    expectParameter(state, '');
    return busy.length;
  }
  const percents = (busy.length > 0 ? busy : [0]).map(
    (ratio) => 100 * choose(state, { busy: ratio, idle: 1 - ratio }, 'busy'),
  );
  if (!/^\d+$/.test(mode ?? '')) {
    const avg = sum(percents, (percent) => percent) / percents.length;
    return choose(mode, { avg, min: Math.min(...percents), max: Math.max(...percents) }, 'avg');
  }
  if (Number(mode) < 1 || Number(mode) > busy.length)
    throw new InternalItemError(`There are ${busy.length} processes of this type.`);
  return percents[Number(mode) - 1];
};

const writeCache: ItemReader = ([cache, mode], stats) => {
  const metrics = stats.metrics();
  const rows = (): InternalValue => readUsage(metrics, isServer(stats) ? 'write_cache' : 'buffer', mode);
  const values = (): InternalValue => {
    if (!mode || mode === 'all')
      return metrics.total(isServer(stats) ? 'values_processed_total' : 'values_collected_total');
    if (mode === 'not supported') return metrics.total('values_failed_total');
    if (/^(total|p?used|p?free)$/.test(mode)) return rows();
    return metrics.total('values_stored_total', choose(mode, STORED_TYPES));
  };
  return choose<() => InternalValue>(cache, { values, history: rows, index: rows, trend: rows })();
};

const valueCache: ItemReader = ([part, mode], stats) => {
  const metrics = stats.metrics();
  const hits = metrics.total('value_cache_hits_total');
  const misses = metrics.total('value_cache_misses_total');
  if (hits === undefined || misses === undefined) return undefined;
  const buffer = (): InternalValue => readUsage(metrics, 'value_cache', mode);
  const cache = (): InternalValue => choose(mode, { requests: hits + misses, hits, misses, mode: 0 });
  return choose(part, { buffer, cache })();
};

/** The values of `zabbix[host,<type>,available]`. Active agents use the codes of the API, unlike the other types. */
const INTERFACE_AVAILABILITY = { unavailable: 0, available: 1, unknown: 2 };
const ACTIVE_AVAILABILITY = { unknown: 0, available: 1, unavailable: 2 };

const hostItem: ItemReader = ([kind = '', attribute], stats, plan) => {
  if (!plan) return undefined;
  if (attribute !== 'available') expectParameter(kind, attribute === 'interfaces' ? 'discovery' : '');
  const available = (): InternalValue => {
    if (kind === 'active_agent') {
      const error = stats.interfaceError?.(-plan.hostid);
      if (error === undefined) return ACTIVE_AVAILABILITY.unknown;
      return error === '' ? ACTIVE_AVAILABILITY.available : ACTIVE_AVAILABILITY.unavailable;
    }
    const type = choose(kind, {
      agent: InterfaceType.agent,
      snmp: InterfaceType.SNMP,
      ipmi: InterfaceType.IPMI,
      jmx: InterfaceType.JMX,
    });
    const errors = plan.endpoints
      .filter((endpoint) => endpoint.type === type)
      .map((endpoint) => stats.interfaceError?.(endpoint.interfaceid));
    if (errors.some(Boolean)) return INTERFACE_AVAILABILITY.unavailable;
    return errors.includes('') ? INTERFACE_AVAILABILITY.available : INTERFACE_AVAILABILITY.unknown;
  };
  const interfaces = (): InternalValue =>
    plan.endpoints.map(({ address, ip, dns, port, type, main }) => ({
      '{#IF.CONN}': address,
      '{#IF.IP}': ip,
      '{#IF.DNS}': dns,
      '{#IF.PORT}': port,
      '{#IF.TYPE}': Object.entries(InterfaceType)
        .find(([, code]) => code === type)![0]
        .toUpperCase(),
      '{#IF.DEFAULT}': Number(main),
    }));
  const items = (): InternalValue => stats.hostCounts(plan).items;
  const unsupported = (): InternalValue => stats.hostCounts(plan).unsupported;
  return choose<() => InternalValue>(attribute, {
    available,
    interfaces,
    items,
    items_unsupported: unsupported,
    // 1 in a maintenance with data collection, and 2 in one without.
    maintenance: () => (plan.inMaintenance ? 1 + (plan.maintenanceType ?? 0) : 0),
  })();
};

const proxyItem: ItemReader = ([name, attribute], { cluster }) => {
  const proxies = cluster?.proxies();
  if (!proxies || (name === 'discovery' && !attribute)) return proxies;
  const proxy = proxies.find((candidate) => candidate.name === name);
  if (!proxy) throw new InternalItemError(`There is no proxy ${JSON.stringify(name)}.`);
  return choose(attribute, { lastaccess: proxy.lastaccess, delay: proxy.delay, backlog: proxy.backlog });
};

const proxyGroupItem: ItemReader = ([name, attribute], { cluster }) => {
  if (!cluster) return undefined;
  const groups = cluster.proxyGroups();
  const statusOf = ({ state, available, pavailable }: ProxyGroupStats): Record<string, number> => ({
    state,
    available,
    pavailable,
  });
  if (name === 'discovery' && !attribute) {
    return {
      data: groups.map((group) => ({
        name: group.name,
        failover_delay: group.failover_delay,
        min_online: group.min_online,
      })),
      rtdata: Object.fromEntries(groups.map((group) => [group.name, statusOf(group)])),
    };
  }
  const group = groups.find((candidate) => candidate.name === name);
  return group ? choose(attribute, statusOf(group)) : unavailable(`There is no proxy group ${JSON.stringify(name)}.`);
};

const queueItem: ItemReader = ([from, to], stats) => {
  const fromSeconds = parseSeconds(from, DEFAULT_QUEUE_DELAY_SECONDS);
  const toSeconds = parseSeconds(to, Infinity);
  if (fromSeconds > toSeconds)
    throw new InternalItemError(`The range ends at ${quote(to!)}, before it begins at ${fromSeconds} s.`);
  return stats.countLate(fromSeconds, toSeconds);
};

const usageItem =
  (name: 'buffer' | 'heap'): ItemReader =>
  ([part, mode], stats) => {
    expectParameter(part, 'buffer');
    return readUsage(stats.metrics(), name, mode);
  };

export const TREND_CACHE_MODES = ['all', 'hits', 'phits', 'misses', 'pmisses', 'items', 'pitems', 'requests'];

/** Tocsin has no shared cache of trend functions that could fill up, so it reads as one that is never used. */
const trendCache: ItemReader = ([part, mode], stats) => {
  expectParameter(part, 'cache');
  const modes = Object.fromEntries(TREND_CACHE_MODES.map((name) => [name, 0]));
  return isServer(stats) ? choose(mode, modes, 'all') : undefined;
};

/** Tocsin sets no limit on the values per second, which Zabbix reports as a limit and a status of 0. */
const valuesPerSecond: ItemReader = ([mode], stats) =>
  isServer(stats)
    ? choose(mode, { written: stats.metrics().total('values_stored_total') ?? 0, status: 0, limit: 0 })
    : undefined;

/** Keyed by the first parameter of `zabbix[…]`. A reader returns undefined if this service has no such metric. */
const ITEMS: Readonly<Record<string, ItemReader>> = {
  boottime: (_, { startedAt }) => Math.floor(startedAt),
  uptime: (_, { startedAt }) => Math.floor(Date.now() / 1000 - startedAt),
  version: () => VERSION,
  hosts: (_, stats) => stats.counts().hosts,
  items: (_, stats) => stats.counts().items,
  items_unsupported: (_, stats) => stats.counts().unsupported,
  triggers: (_, stats) => stats.counts().triggers,
  requiredperformance: total('values_required_per_second'),
  values_processed: total('values_per_second'),
  values_dropped: (_, stats) => stats.metrics().dropped,
  failing: total('failing'),
  alerts_failed: (_, { cluster }) => cluster?.failedAlerts(),
  proxy_history: total('buffer_values'),
  proxy_buffer: usageItem('buffer'),
  preprocessing_queue: (_, stats) => stats.metrics().total('partition_lag_batches') ?? 0,
  partition_lag: (_, stats) => (isServer(stats) ? stats.metrics().highest('partition_lag_seconds') : undefined),
  lld_queue: (_, stats) => stats.metrics().total('lld_queue_values') ?? 0,
  discovery_queue: (_, stats) => stats.metrics().total('discovery_queue_addresses') ?? 0,
  connector_queue: (_, { cluster }) => cluster && (cluster.connectorQueue() ?? unavailable('No connector runs.')),
  queue: queueItem,
  process: processItem,
  wcache: writeCache,
  rcache: usageItem('heap'),
  vcache: valueCache,
  tcache: trendCache,
  vps: valuesPerSecond,
  host: hostItem,
  proxy: proxyItem,
  'proxy group': proxyGroupItem,
  cluster([mode, subject], { cluster }) {
    expectParameter(mode, 'discovery');
    expectParameter(subject, 'nodes');
    return cluster?.nodes();
  },
  vmware: () => unavailable('No VMware collector runs: Tocsin does not monitor VMware.'),
  java: () => unavailable('No Java gateway is in use: Tocsin does not monitor JMX.'),
};

/** How many parameters may follow the first. The keys that are not listed take none. */
const PARAMETER_COUNTS: Readonly<Record<string, number>> = {
  process: 3,
  vps: 1,
  ...Object.fromEntries(
    ['cluster', 'host', 'java', 'proxy', 'proxy group', 'proxy_buffer', 'queue', 'vmware']
      .concat('rcache', 'tcache', 'vcache', 'wcache')
      .map((name) => [name, 2]),
  ),
};

/** Reads `zabbix[…]` by its parameters. */
export function readInternalValue(
  [name = '', ...parameters]: readonly string[],
  stats: InternalStats,
  plan?: CollectionPlan,
): InternalValue {
  const read = choose(name, ITEMS);
  refuseExcess(name, parameters.slice(PARAMETER_COUNTS[name] ?? 0));
  return read(parameters, stats, plan);
}

export function refuseExcess(name: string, excess: readonly string[]): void {
  const parameter = excess.find((text) => text !== '');
  if (parameter) throw new InternalItemError(`The parameter ${quote(parameter)} is one too many for zabbix[${name}].`);
}

/** Reads an internal item. A number is marked as one, so that an unsigned item cuts off its fraction. */
export function readInternalItem(
  parameters: readonly string[],
  stats: InternalStats,
  plan: CollectionPlan,
): PollResult {
  const value = readInternalValue(parameters, stats, plan);
  if (value === undefined) return { error: 'A proxy has no such metric. Put the item on a host without a proxy.' };
  if (typeof value === 'number') return { value: String(value), extra: { isNumber: true } };
  return { value: typeof value === 'object' ? JSON.stringify(value) : value };
}
