import type { Heartbeat } from '@tocsin/bus';
import type { Metric, MetricValue, ProcessType } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';

/** Counts the checks that are at least `from` and less than `to` seconds late. */
export function countLate(queue: NonNullable<Heartbeat['queue']>, from: number, to = Infinity): number {
  return sum(queue, ([delay, count]) => (delay >= from && delay < to ? count : 0));
}

/** Aggregates the metrics snapshots of several services: all servers and workers, or a single proxy. */
export class ClusterMetrics {
  constructor(private readonly heartbeats: readonly Pick<Heartbeat, 'vitals'>[]) {}

  /** Undefined if no service has the metric. Without `label`, the values of all labels are summed. */
  total(metric: Metric, label?: string): number | undefined {
    const values = this.#valuesOf(metric);
    if (values.length === 0) return undefined;
    return sum(values, (value) => {
      if (typeof value === 'number') return value;
      return label === undefined ? sum(Object.values(value), (part) => part) : (value[label] ?? 0);
    });
  }

  highest(metric: Metric): number {
    const values = this.#valuesOf(metric);
    return Math.max(0, ...values.flatMap((value) => (typeof value === 'number' ? value : Object.values(value))));
  }

  /** One busy ratio for each process. An engine thread does both preprocessing and evaluation. */
  busy(type: ProcessType | 'engine'): number[] {
    if (type !== 'engine') return this.heartbeats.flatMap(({ vitals }) => vitals.busy[type] ?? []);
    const evaluation = this.busy('evaluation');
    return this.busy('preprocessing').map((ratio, thread) => Math.min(1, ratio + evaluation[thread]!));
  }

  get dropped(): number {
    return sum(this.heartbeats, ({ vitals }) => vitals.dropped);
  }

  #valuesOf(metric: Metric): MetricValue[] {
    return this.heartbeats.map(({ vitals }) => vitals.figures[metric]).filter((value) => value !== undefined);
  }
}
