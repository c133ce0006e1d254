import { getHeapStatistics } from 'node:v8';
import { every, messageOf } from '@tocsin/runtime';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { BusyMeter, PROCESS_TYPES, type ProcessType } from './busy.ts';
import { DROP_REASONS, type DropReason, Drops } from './drops.ts';
import type { Logger } from './log.ts';
import { type Metric, METRIC_LABELS, METRICS, type MetricValue } from './metrics.ts';

/** A service's figures as it tells them to the others. */
export interface MetricsSnapshot {
  /** The ratio of each process of a type. */
  readonly busy: Readonly<Partial<Record<ProcessType, readonly number[]>>>;
  readonly figures: Readonly<Partial<Record<Metric, MetricValue>>>;
  readonly dropped: number;
}

const RATE_SAMPLES = 10;
const HOUR_MS = 3_600_000;
/** promtool refuses gauges that are named like counters. The lag's quantiles need a timer that never lets a service rest. */
const UNWANTED_METRICS = /^nodejs_(active_\w+_total|eventloop_lag_\w+_seconds)$/;

/** All that one service says about itself. */
export class Telemetry {
  readonly registry = new Registry();
  readonly drops: Drops;
  readonly startedAt = Date.now() / 1000;
  /** Activities whose last attempt failed, with the cause. */
  readonly failures = new Map<string, string>();
  readonly #meters = new Map<ProcessType, BusyMeter[]>(PROCESS_TYPES.map((type) => [type, []]));
  readonly #figures = new Map<Metric, () => MetricValue>();
  readonly #everySecond: (() => void)[] = [];

  constructor(readonly log: Logger) {
    this.drops = new Drops(log);
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: HOUR_MS });
    for (const { name } of this.registry.getMetricsAsArray())
      if (UNWANTED_METRICS.test(name)) this.registry.removeSingleMetric(name);
    this.#exposeBusyRates();
    this.#expose('values_dropped_total', 'Values and requests that were refused or dropped.', 'reason', () =>
      byKey(Object.keys(DROP_REASONS) as DropReason[], (reason) => this.drops.totals.get(reason) ?? 0),
    );
    this.metric('failing', () => byKey([...this.failures.keys()], () => 1));
    this.metric(
      'main_thread_busy_seconds_total',
      () => performance.eventLoopUtilization().active / 1000,
      'when scraped',
    );
    this.metric('heap_bytes', () => getHeapStatistics().used_heap_size);
    this.metric('heap_limit_bytes', () => getHeapStatistics().heap_size_limit);
    every(1000, () => this.#everySecond.forEach((sample) => sample()));
  }

  /** Adds one process of this type. */
  meter(type: ProcessType, slots?: number): BusyMeter {
    const meter = new BusyMeter(slots);
    this.#meters.get(type)!.push(meter);
    this.#everySecond.push(() => meter.sample());
    return meter;
  }

  /** One that is costly to read is left out of the vitals, which are taken every second. */
  metric(name: Metric, read: () => MetricValue, only?: 'when scraped'): void {
    if (!only) this.#figures.set(name, read);
    this.#expose(name, METRICS[name], METRIC_LABELS[name], read);
  }

  /** A figure that is the recent growth a second of another. */
  rate(name: Metric, of: Metric): void {
    const take = (): { at: number; total: number } => ({
      at: performance.now(),
      total: this.#figures.get(of)!() as number,
    });
    const samples = [take()];
    this.#everySecond.push(() => samples.push(take()) > RATE_SAMPLES && samples.shift());
    this.metric(name, () => {
      const [first, last] = [samples[0]!, take()];
      return (last.total - first.total) / Math.max(1, (last.at - first.at) / 1000);
    });
  }

  snapshot(): MetricsSnapshot {
    return {
      busy: byKey(PROCESS_TYPES, (type) => this.#meters.get(type)!.map((meter) => meter.ratio)),
      figures: byKey([...this.#figures.keys()], (name) => this.#figures.get(name)!()),
      dropped: total([...this.drops.totals.values()]),
    };
  }

  /** Logs when an activity begins to fail or fails in a new way, so that an outage is not a flood. */
  failed(activity: string, error: unknown): void {
    const cause = messageOf(error);
    if (this.failures.get(activity) !== cause) this.log.error({ cause }, `${activity} failed, and will be tried again`);
    this.log.debug({ stack: (error as Error | undefined)?.stack }, activity);
    this.failures.set(activity, cause);
  }

  succeeded(activity: string): void {
    if (this.failures.delete(activity)) this.log.info(`${activity} works again`);
  }

  #exposeBusyRates(): void {
    const byType = (read: (meters: BusyMeter[]) => number) => (): MetricValue =>
      byKey(PROCESS_TYPES, (type) => read(this.#meters.get(type)!));
    const meanRatio = byType((meters) => total(meters.map((meter) => meter.ratio)) / (meters.length || 1));
    const seconds = byType((meters) => total(meters.map((meter) => meter.seconds)));
    const count = byType((meters) => meters.length);
    this.#expose('process_busy_ratio', 'Share of capacity in use over the last ten seconds.', 'type', meanRatio);
    this.#expose('process_busy_seconds_total', 'Time at full capacity, summed over processes.', 'type', seconds);
    this.#expose('processes', 'Processes of each type in this service.', 'type', count);
  }

  #expose(name: string, help: string, label: string | undefined, read: () => MetricValue): void {
    const Metric = (name.endsWith('_total') ? Counter : Gauge) as typeof Gauge;
    const metric: Gauge = new Metric({
      name: `tocsin_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [],
      collect() {
        metric.reset();
        const reading = read();
        if (typeof reading === 'number') metric.inc(reading);
        else for (const [key, value] of Object.entries(reading)) metric.inc({ [label!]: key }, value);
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
