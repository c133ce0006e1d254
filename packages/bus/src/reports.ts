import type { RecentDrop, Vitals } from '@tocsin/telemetry';

/** What a collector says of its own progress, in Unix seconds by its own clock. */
export interface Progress {
  /** When it began to collect. Silence from before then proves nothing. */
  readonly since: number;
  /** All that it collected before this time is in JetStream. */
  readonly deliveredThrough: number;
}

/** What every service tells the others, over and over. */
export interface Report {
  readonly version: string;
  readonly vitals: Vitals;
  readonly drops: readonly RecentDrop[];
  /** Absent on a worker, which collects nothing. */
  readonly progress?: Progress;
  /** How many scheduled checks are late by how many seconds. */
  readonly queue?: readonly (readonly [delaySeconds: number, count: number])[];
}
