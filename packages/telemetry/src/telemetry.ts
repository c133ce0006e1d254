import { getHeapStatistics } from 'node:v8';
import { every, messageOf } from '@tocsin/runtime';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { BusyMeter, PROCESS_TYPES, type ProcessType } from './busy.ts';
import { DROP_REASONS, type DropReason, Drops } from './drops.ts';
import type { Logger } from './log.ts';
import { type Metric, METRIC_LABELS, METRICS, type MetricValue } from './metrics.ts';
import { mainThreadSeconds, meterThreads } from './thread-time.ts';

/** WIRE FORMAT: a service's metrics, as its heartbeat carries them. Released proxies send these field names. */
export interface MetricsSnapshot {
  /** The busy ratio of each process, by type. */
  readonly busy: Readonly<Partial<Record<ProcessType, readonly number[]>>>;
  /** The metric values, by name. */
  readonly figures: Readonly<Partial<Record<Metric, MetricValue>>>;
  readonly dropped: number;
}

const RATE_SAMPLES = 10;
const HOUR_MS = 3_600_000;
/**
 * promtool rejects gauges that are named like counters. The event loop lag quantiles need a timer that would keep
 * waking an idle service.
 */
const UNWANTED_METRICS = /^nodejs_(active_\w+_total|eventloop_lag_\w+_seconds)$/;

/** One service's observability: its log, Prometheus metrics, busy meters, drops and failing activities. */
export class Telemetry {
  readonly registry = new Registry();
  readonly drops: Drops;
  readonly startedAt = Date.now() / 1000;
  /** Activities whose last attempt failed, with the cause. */
  readonly failures = new Map<string, string>();
  /** When each certificate that the service relies on expires, in Unix seconds. */
  readonly #certificates = new Map<string, number>();
  readonly #meters = new Map<ProcessType, BusyMeter[]>(PROCESS_TYPES.map((type) => [type, []]));
  readonly #readers = new Map<Metric, () => MetricValue>();
  readonly #everySecond: (() => void)[] = [];

  /** `mainThreadType` is the process type under which the main thread's time shows. */
  constructor(
    readonly log: Logger,
    mainThreadType: 'trapper' | 'dispatcher' = 'trapper',
  ) {
    this.drops = new Drops(log);
    const updateThreadMeters = meterThreads(this, mainThreadType);
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: HOUR_MS });
    for (const { name } of this.registry.getMetricsAsArray())
      if (UNWANTED_METRICS.test(name)) this.registry.removeSingleMetric(name);
    this.#exposeBusyRates();
    this.#expose('values_dropped_total', 'Values and requests that were refused or dropped.', 'reason', () =>
      byKey(Object.keys(DROP_REASONS) as DropReason[], (reason) => this.drops.totals.get(reason) ?? 0),
    );
    this.metric('failing', () => byKey([...this.failures.keys()], () => 1));
    this.metric('main_thread_busy_seconds_total', mainThreadSeconds, 'when scraped');
    this.metric('time_seconds', () => Date.now() / 1000);
    this.metric('certificate_expiry_time_seconds', () => Object.fromEntries(this.#certificates));
    this.metric('heap_bytes', () => getHeapStatistics().used_heap_size);
    this.metric('heap_limit_bytes', () => getHeapStatistics().heap_size_limit);
    every(1000, () => {
      updateThreadMeters();
      for (const task of this.#everySecond) task();
    });
  }

  /** Adds one process of this type, and returns its meter. */
  meter(type: ProcessType, slots?: number): BusyMeter {
    const meter = new BusyMeter(slots);
    this.#meters.get(type)!.push(meter);
    this.#everySecond.push(() => meter.sample());
    return meter;
  }

  /** The time at full capacity so far, summed over the processes of a type. */
  busySeconds(type: ProcessType): number {
    return total(this.#meters.get(type)!.map((meter) => meter.seconds));
  }

  /** Registers a metric. Pass 'when scraped' to leave a costly one out of the snapshot, which is taken every second. */
  metric(name: Metric, read: () => MetricValue, only?: 'when scraped'): void {
    if (!only) this.#readers.set(name, read);
    this.#expose(name, METRICS[name], METRIC_LABELS[name], read);
  }

  /** Registers a metric that is the recent per-second rate of a counter. */
  rate(name: Metric, counter: Metric): void {
    const sample = (): { at: number; total: number } => ({
      at: performance.now(),
      total: this.#readers.get(counter)!() as number,
    });
    const samples = [sample()];
    this.#everySecond.push(() => {
      samples.push(sample());
      if (samples.length > RATE_SAMPLES) samples.shift();
    });
    this.metric(name, () => {
      const first = samples[0]!;
      const last = sample();
      return (last.total - first.total) / Math.max(1, (last.at - first.at) / 1000);
    });
  }

  snapshot(): MetricsSnapshot {
    return {
      busy: byKey(PROCESS_TYPES, (type) => this.#meters.get(type)!.map((meter) => meter.ratio)),
      figures: byKey([...this.#readers.keys()], (name) => this.#readers.get(name)!()),
      dropped: total([...this.drops.totals.values()]),
    };
  }

  /** Records a failure. It is logged only if the activity just began to fail or the cause is new, to avoid a flood. */
  failed(activity: string, error: unknown): void {
    const cause = messageOf(error);
    if (this.failures.get(activity) !== cause) this.log.error({ cause }, `${activity} failed, and will be tried again`);
    this.log.debug({ stack: (error as Error | undefined)?.stack }, activity);
    this.failures.set(activity, cause);
  }

  /** `validTo` is the end of a certificate's validity, as Node.js writes it. */
  watchCertificate(name: string, validTo: string): void {
    this.#certificates.set(name, Date.parse(validTo) / 1000);
  }

  succeeded(activity: string): void {
    if (this.failures.delete(activity)) this.log.info(`${activity} works again`);
  }

  #exposeBusyRates(): void {
    const byType = (read: (meters: BusyMeter[]) => number) => (): MetricValue =>
      byKey(PROCESS_TYPES, (type) => read(this.#meters.get(type)!));
    const meanRatio = byType((meters) => total(meters.map((meter) => meter.ratio)) / (meters.length || 1));
    const seconds = (): MetricValue => byKey(PROCESS_TYPES, (type) => this.busySeconds(type));
    const count = byType((meters) => meters.length);
    this.#expose('process_busy_ratio', 'Fraction of capacity in use over the last ten seconds.', 'type', meanRatio);
    this.#expose('process_busy_seconds_total', 'Time at full capacity, summed over processes.', 'type', seconds);
    this.#expose('processes', 'Processes of each type in this service.', 'type', count);
  }

  #expose(name: string, help: string, label: string | undefined, read: () => MetricValue): void {
    const MetricClass = (name.endsWith('_total') ? Counter : Gauge) as typeof Gauge;
    const metric: Gauge = new MetricClass({
      name: `tocsin_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [],
      collect() {
        metric.reset();
        const current = read();
        if (typeof current === 'number') metric.inc(current);
        else for (const [key, value] of Object.entries(current)) metric.inc({ [label!]: key }, value);
      },
    });
    this.registry.registerMetric(metric);
  }
}

function byKey<K extends string, V>(keys: readonly K[], valueOf: (key: K) => V): Record<K, V> {
  return Object.fromEntries(keys.map((key) => [key, valueOf(key)])) as Record<K, V>;
}

function total(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}
