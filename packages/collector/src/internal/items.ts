import { type CollectionPlan, InterfaceType, parseDuration, parseItemKey, VERSION } from '@tocsin/model';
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
  };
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
  if (mode === 'count') return busy.length;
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
    maintenance: () => Number(plan.inMaintenance),
  })();
};

const proxyItem: ItemReader = ([name, attribute], { cluster }) => {
  const proxies = cluster?.proxies();
  if (!proxies || (name === 'discovery' && !attribute)) return proxies;
  const proxy = proxies.find((candidate) => candidate.name === name);
  if (!proxy) throw new InternalItemError(`There is no proxy ${JSON.stringify(name)}.`);
  return choose(attribute, { lastaccess: proxy.lastaccess, delay: proxy.delay, backlog: proxy.backlog });
};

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
  proxy_buffer: ([, mode], stats) => readUsage(stats.metrics(), 'buffer', mode),
  preprocessing_queue: (_, stats) => stats.metrics().total('partition_lag_batches') ?? 0,
  partition_lag: (_, stats) => (isServer(stats) ? stats.metrics().highest('partition_lag_seconds') : undefined),
  lld_queue: () => 0,
  queue: ([from, to], stats) =>
    stats.countLate(parseSeconds(from, DEFAULT_QUEUE_DELAY_SECONDS), parseSeconds(to, Infinity)),
  process: processItem,
  wcache: writeCache,
  rcache: ([, mode], stats) => readUsage(stats.metrics(), 'heap', mode),
  vcache: valueCache,
  host: hostItem,
  proxy: proxyItem,
  cluster: (_, { cluster }) => cluster?.nodes(),
};

/** Reads `zabbix[…]` by its parameters. */
export function readInternalValue(
  [name, ...parameters]: readonly string[],
  stats: InternalStats,
  plan?: CollectionPlan,
): InternalValue {
  return choose(name, ITEMS)(parameters, stats, plan);
}

/** Reads an internal item by its key, and formats the value as a string. */
export function readInternalItem(key: string, stats: InternalStats, plan: CollectionPlan): string {
  const { name, parameters } = parseItemKey(key);
  if (name !== 'zabbix') throw new InternalItemError('The key of an internal item is zabbix[…].');
  const value = readInternalValue(parameters, stats, plan);
  if (value === undefined)
    throw new InternalItemError('A proxy has no such metric. Put the item on a host without a proxy.');
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}
