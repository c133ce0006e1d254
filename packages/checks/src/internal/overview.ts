import type { Report } from '@tocsin/bus';
import { sum } from '@tocsin/model';
import type { Figure, ProcessType, Reading } from '@tocsin/telemetry';

export function countLate(queue: NonNullable<Report['queue']>, from: number, to = Infinity): number {
  return sum(queue, ([delay, count]) => (delay >= from && delay < to ? count : 0));
}

/** The figures of several services as those of one: a proxy alone, or all servers and workers together. */
export class Overview {
  constructor(private readonly reports: readonly Pick<Report, 'vitals'>[]) {}

  /** Undefined if none of them has the figure. Without a label, a labelled figure is summed. */
  total(figure: Figure, label?: string): number | undefined {
    const readings = this.#readings(figure);
    if (readings.length === 0) return undefined;
    return sum(readings, (reading) => {
      if (typeof reading === 'number') return reading;
      return label === undefined ? sum(Object.values(reading), (each) => each) : (reading[label] ?? 0);
    });
  }

  highest(figure: Figure): number {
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

  #readings(figure: Figure): Reading[] {
    return this.reports.map(({ vitals }) => vitals.figures[figure]).filter((reading) => reading !== undefined);
  }
}
