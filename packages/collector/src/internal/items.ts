import { type CollectionPlan, InterfaceType, parseDuration, parseItemKey, VERSION } from '@tocsin/model';
import type { Metric } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import type { ClusterMetrics } from './cluster-metrics.ts';
import { PROCESS_NAMES } from './processes.ts';

/** What internal items are answered from. A proxy knows only itself and its own hosts. */
export interface InternalStats {
  readonly startedAt: number;
  overview(): ClusterMetrics;
  late(fromSeconds: number, toSeconds?: number): number;
  counts(): { hosts: number; items: number; unsupported: number; triggers?: number };
  host(plan: CollectionPlan): { items: number; unsupported: number };
  /** Empty if the interface answers; undefined if it has not been tried. */
  interfaceError?(interfaceid: number): string | undefined;
  readonly cluster?: {
    proxies(): { name: string; lastaccess: number; delay: number; backlog: number }[];
    nodes(): object[];
    failedAlerts(): number;
  };
}

export class InternalError extends Error {}

type Answer = number | string | object | undefined;
type Item = (parameters: readonly string[], facts: InternalStats, plan: CollectionPlan | undefined) => Answer;

const STORED_TYPES: Readonly<Record<string, string>> = {
  float: 'float',
  uint: 'unsigned',
  str: 'character',
  log: 'log',
  text: 'text',
};

function choose<T>(given: string | undefined, options: Readonly<Record<string, T>>, fallback?: string): T {
  const name = given || fallback || '';
  if (Object.hasOwn(options, name)) return options[name]!;
  throw new InternalError(`${JSON.stringify(name)} is not one of: ${Object.keys(options).join(', ')}.`);
}

function seconds(given: string | undefined, fallback: number): number {
  const parsed = given ? parseDuration(given) : fallback;
  if (parsed === undefined) throw new InternalError(`${JSON.stringify(given)} is not a time such as 10s or 5m.`);
  return parsed;
}

function space(used: number | undefined, total: number | undefined, mode: string | undefined): Answer {
  if (used === undefined || total === undefined) return undefined;
  const pused = Math.min(100, (100 * used) / total);
  return choose(mode, { total, used, free: Math.max(0, total - used), pused, pfree: 100 - pused }, 'pfree');
}

function spaceOf(
  overview: ClusterMetrics,
  name: 'value_cache' | 'write_cache' | 'buffer' | 'heap',
  mode: string | undefined,
): Answer {
  return space(overview.total(`${name}_bytes`), overview.total(`${name}_limit_bytes`), mode);
}

const total =
  (figure: Metric): Item =>
  (_, facts) =>
    facts.overview().total(figure);
const isServer = (facts: InternalStats): boolean => facts.cluster !== undefined;

const processItem: Item = ([name = '', mode, state], facts) => {
  const type = PROCESS_NAMES.get(name);
  if (type === undefined) throw new InternalError(`There is no process type ${JSON.stringify(name)}.`);
  const busy = type ? facts.overview().busy(type) : [];
  if (mode === 'count') return busy.length;
  const percents = (busy.length > 0 ? busy : [0]).map(
    (ratio) => 100 * choose(state, { busy: ratio, idle: 1 - ratio }, 'busy'),
  );
  if (!/^\d+$/.test(mode ?? '')) {
    const avg = sum(percents, (each) => each) / percents.length;
    return choose(mode, { avg, min: Math.min(...percents), max: Math.max(...percents) }, 'avg');
  }
  if (Number(mode) < 1 || Number(mode) > busy.length)
    throw new InternalError(`There are ${busy.length} processes of this type.`);
  return percents[Number(mode) - 1];
};

const writeCache: Item = ([cache, mode], facts) => {
  const overview = facts.overview();
  const rows = (): Answer => spaceOf(overview, isServer(facts) ? 'write_cache' : 'buffer', mode);
  const values = (): Answer => {
    if (!mode || mode === 'all')
      return overview.total(isServer(facts) ? 'values_processed_total' : 'values_collected_total');
    if (mode === 'not supported') return overview.total('values_failed_total');
    if (/^(total|p?used|p?free)$/.test(mode)) return rows();
    return overview.total('values_stored_total', choose(mode, STORED_TYPES));
  };
  return choose<() => Answer>(cache, { values, history: rows, index: rows, trend: rows })();
};

const valueCache: Item = ([part, mode], facts) => {
  const overview = facts.overview();
  const [hits, misses] = [overview.total('value_cache_hits_total'), overview.total('value_cache_misses_total')];
  if (hits === undefined || misses === undefined) return undefined;
  const buffer = (): Answer => spaceOf(overview, 'value_cache', mode);
  const cache = (): Answer => choose(mode, { requests: hits + misses, hits, misses, mode: 0 });
  return choose(part, { buffer, cache })();
};

const hostItem: Item = ([kind = '', what], facts, plan) => {
  if (!plan) return undefined;
  const available = (): Answer => {
    if (kind === 'active_agent') {
      // Its codes are those of the API, and not those of the other kinds.
      const error = facts.interfaceError?.(-plan.hostid);
      return error === undefined ? 0 : error === '' ? 1 : 2;
    }
    const type = choose(kind, {
      agent: InterfaceType.agent,
      snmp: InterfaceType.SNMP,
      ipmi: InterfaceType.IPMI,
      jmx: InterfaceType.JMX,
    });
    const errors = plan.endpoints
      .filter((each) => each.type === type)
      .map((each) => facts.interfaceError?.(each.interfaceid));
    return errors.some(Boolean) ? 0 : errors.includes('') ? 1 : 2;
  };
  const interfaces = (): Answer =>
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
  const items = (): Answer => facts.host(plan).items;
  const unsupported = (): Answer => facts.host(plan).unsupported;
  return choose<() => Answer>(what, {
    available,
    interfaces,
    items,
    items_unsupported: unsupported,
    maintenance: () => Number(plan.inMaintenance),
  })();
};

const proxyItem: Item = ([name, what], { cluster }) => {
  const proxies = cluster?.proxies();
  if (!proxies || (name === 'discovery' && !what)) return proxies;
  const proxy = proxies.find((each) => each.name === name);
  if (!proxy) throw new InternalError(`There is no proxy ${JSON.stringify(name)}.`);
  return choose(what, { lastaccess: proxy.lastaccess, delay: proxy.delay, backlog: proxy.backlog });
};

/** By the first parameter of `zabbix[…]`. Undefined means that this kind of service has no such figure. */
const ITEMS: Readonly<Record<string, Item>> = {
  boottime: (_, { startedAt }) => Math.floor(startedAt),
  uptime: (_, { startedAt }) => Math.floor(Date.now() / 1000 - startedAt),
  version: () => VERSION,
  hosts: (_, facts) => facts.counts().hosts,
  items: (_, facts) => facts.counts().items,
  items_unsupported: (_, facts) => facts.counts().unsupported,
  triggers: (_, facts) => facts.counts().triggers,
  requiredperformance: total('values_required_per_second'),
  values_processed: total('values_per_second'),
  values_dropped: (_, facts) => facts.overview().dropped,
  failing: total('failing'),
  alerts_failed: (_, { cluster }) => cluster?.failedAlerts(),
  proxy_history: total('buffer_values'),
  proxy_buffer: ([, mode], facts) => spaceOf(facts.overview(), 'buffer', mode),
  preprocessing_queue: (_, facts) => facts.overview().total('partition_lag_batches') ?? 0,
  partition_lag: (_, facts) => (isServer(facts) ? facts.overview().highest('partition_lag_seconds') : undefined),
  lld_queue: () => 0,
  queue: ([from, to], facts) => facts.late(seconds(from, 6), seconds(to, Infinity)),
  process: processItem,
  wcache: writeCache,
  rcache: ([, mode], facts) => spaceOf(facts.overview(), 'heap', mode),
  vcache: valueCache,
  host: hostItem,
  proxy: proxyItem,
  cluster: (_, { cluster }) => cluster?.nodes(),
};

export function internalValue(
  [name, ...parameters]: readonly string[],
  facts: InternalStats,
  plan?: CollectionPlan,
): Answer {
  return choose(name, ITEMS)(parameters, facts, plan);
}

export function answerInternal(key: string, facts: InternalStats, plan: CollectionPlan): string {
  const { name, parameters } = parseItemKey(key);
  if (name !== 'zabbix') throw new InternalError('The key of an internal item is zabbix[…].');
  const answer = internalValue(parameters, facts, plan);
  if (answer === undefined)
    throw new InternalError('A proxy has no such figure. Put the item on a host without a proxy.');
  return typeof answer === 'object' ? JSON.stringify(answer) : String(answer);
}
