import { sum } from '@tocsin/utils';
import type { StringFields } from '../../data/api-types.ts';
import { nowSeconds } from '../../data/time.ts';

type MetricValue = number | Readonly<Record<string, number>>;

interface MetricsSnapshot {
  readonly busy?: Readonly<Partial<Record<string, readonly number[]>>>;
  /** Metrics by name. `figures` is the field's name in the reply of `cluster.get`. */
  readonly figures?: Readonly<Partial<Record<string, MetricValue>>>;
}

interface ClusterMember extends MetricsSnapshot, StringFields<'id' | 'role' | 'version'> {
  readonly threads: number;
  readonly partitions: readonly number[];
  readonly started: number;
  readonly leads: boolean;
  readonly slow_itemids: readonly string[];
}

interface ProxyStatus extends MetricsSnapshot, StringFields<'proxyid' | 'name' | 'version'> {
  readonly lastaccess: number;
  readonly backlog: number;
}

export interface Cluster {
  readonly partitions: number;
  readonly alerts: Readonly<Record<'waiting' | 'sent' | 'failed', number>>;
  readonly members: readonly ClusterMember[];
  readonly proxies: readonly ProxyStatus[];
}

export const BUSY_LIMIT = 0.75;
const PROBE_LATE_SECONDS = 5;
const OFFLINE_AFTER_SECONDS = 15;

/** The stages of the pipeline, in order, each with the advice for when it is too busy. */
export const STAGES = {
  poller: 'Raise --pollers, or look for slow checks.',
  trapper: 'The main thread is nearly full. Spread the hosts and API clients over more proxies or servers.',
  'data sender': 'The link to NATS, or its disk, is slow.',
  dispatcher: 'Add a worker.',
  preprocessing: 'Add a worker.',
  evaluation: 'Add a worker.',
  'slow preprocessing': 'Some items have slow steps. They are listed below.',
  'slow evaluation': 'Some items have slow triggers. They are listed below.',
  'history writer': 'ClickHouse is slow. Give it a faster disk or more cores.',
  escalation: 'Very many triggers are changing state. Look for ones that flap.',
  alerting: 'A media type is slow. Check the queued alerts.',
  'other threads': 'Garbage collection, scripts or embedded ClickHouse fill the machine. Give it more cores.',
};

export const isOffline = ({ lastaccess }: ProxyStatus): boolean => lastaccess < nowSeconds() - OFFLINE_AFTER_SECONDS;

export const servicesOf = ({ members, proxies }: Cluster): MetricsSnapshot[] => [
  ...members,
  ...proxies.filter((proxy) => !isOffline(proxy)),
];

/** The busy rate of a stage in the service where it is highest. */
export function busyRate(services: readonly MetricsSnapshot[], stage: string): number {
  return Math.max(
    0,
    ...services.map(({ busy }) => busy?.[stage] ?? []).map((rates) => sum(rates, Number) / (rates.length || 1)),
  );
}

/** Sums a metric over services: one label's value, or all of them. */
export function sumMetric(services: readonly MetricsSnapshot[], name: string, label?: string): number {
  return sum(services, ({ figures }) => {
    const value = figures?.[name] ?? 0;
    if (typeof value === 'number') return value;
    return label === undefined ? sum(Object.values(value), Number) : (value[label] ?? 0);
  });
}

/** The longest delay of any server's probe, and its partition. Undefined until the first probe is sent. */
export function slowestProbe({ members }: Cluster): { partition: string; seconds: number } | undefined {
  return members
    .flatMap(({ figures }) => Object.entries(figures?.probe_delay_seconds ?? {}))
    .map(([partition, seconds]) => ({ partition, seconds }))
    .sort((a, b) => b.seconds - a.seconds)[0];
}

export function findWarnings(cluster: Cluster): string[] {
  const { members, proxies, partitions } = cluster;
  const services = servicesOf(cluster);
  const unowned = partitions - sum(members, (member) => member.partitions.length);
  const late = sumMetric(services, 'queue_items', '1m');
  const enginesAreBusy = sumMetric(members, 'engine_busy_ratio') / members.length > BUSY_LIMIT;
  const canAddWorker = sum(members, ({ threads }) => threads) < partitions;
  const busyStages = Object.entries(STAGES).filter(
    ([stage]) => stage !== 'preprocessing' && stage !== 'evaluation' && busyRate(services, stage) > BUSY_LIMIT,
  );
  const probe = slowestProbe(cluster);
  return [
    probe !== undefined &&
      probe.seconds > PROBE_LATE_SECONDS &&
      `Alerts are late: a probe through partition ${probe.partition} has taken ${Math.round(probe.seconds)} s.`,
    enginesAreBusy &&
      `The engines are over 75% busy. ${canAddWorker ? 'Add a worker.' : 'Every partition has a thread already, so raise --partitions first.'}`,
    ...busyStages.map(([stage, remedy]) => `The ${stage} stage is over 75% busy. ${remedy}`),
    unowned > 0 && `${unowned} partitions have no engine. If this persists, check the workers' logs.`,
    late > 0 && `${late} checks are over a minute late. ${STAGES.poller}`,
    ...proxies
      .filter(isOffline)
      .map(({ name, lastaccess }) =>
        lastaccess === 0
          ? `The proxy ${name} has never connected. Start it with its token.`
          : `The proxy ${name} is offline. It buffers values meanwhile. Check its connection.`,
      ),
    ...members.flatMap(({ id, figures }) =>
      Object.keys(figures?.failing ?? {}).map((activity) => `${id} is failing at ${activity}. See its log.`),
    ),
  ].filter((warning) => warning !== false);
}
