import type { Heartbeat } from '@tocsin/bus';
import type { Metric, MetricValue, ProcessType } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';

export function countLate(queue: NonNullable<Heartbeat['queue']>, from: number, to = Infinity): number {
  return sum(queue, ([delay, count]) => (delay >= from && delay < to ? count : 0));
}

/** The figures of several services as those of one: a proxy alone, or all servers and workers together. */
export class ClusterMetrics {
  constructor(private readonly reports: readonly Pick<Heartbeat, 'vitals'>[]) {}

  /** Undefined if none of them has the figure. Without a label, a labelled figure is summed. */
  total(figure: Metric, label?: string): number | undefined {
    const readings = this.#readings(figure);
    if (readings.length === 0) return undefined;
    return sum(readings, (reading) => {
      if (typeof reading === 'number') return reading;
      return label === undefined ? sum(Object.values(reading), (each) => each) : (reading[label] ?? 0);
    });
  }

  highest(figure: Metric): number {
    const readings = this.#readings(figure);
    return Math.max(
      0,
      ...readings.flatMap((reading) => (typeof reading === 'number' ? reading : Object.values(reading))),
    );
  }

  /** One ratio for each process. An engine's thread does both preprocessing and evaluation. */
  busy(type: ProcessType | 'engine'): number[] {
    if (type !== 'engine') return this.reports.flatMap(({ vitals }) => vitals.busy[type] ?? []);
    const evaluation = this.busy('evaluation');
    return this.busy('preprocessing').map((ratio, thread) => Math.min(1, ratio + evaluation[thread]!));
  }

  get dropped(): number {
    return sum(this.reports, ({ vitals }) => vitals.dropped);
  }

  #readings(figure: Metric): MetricValue[] {
    return this.reports.map(({ vitals }) => vitals.figures[figure]).filter((reading) => reading !== undefined);
  }
}
