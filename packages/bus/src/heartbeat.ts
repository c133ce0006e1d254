import type { MetricsSnapshot, RecentDrop } from '@tocsin/telemetry';

/** What a collector says of its own progress, in Unix seconds by its own clock. */
export interface CollectorWatermark {
  /** When it began to collect. Silence from before then proves nothing. */
  readonly since: number;
  /** All that it collected before this time is in JetStream. */
  readonly deliveredThrough: number;
}

/** What every service tells the others, over and over. */
export interface Heartbeat {
  readonly version: string;
  readonly vitals: MetricsSnapshot;
  readonly drops: readonly RecentDrop[];
  /** Absent on a worker, which collects nothing. */
  readonly progress?: CollectorWatermark;
  /** How many scheduled checks are late by how many seconds. */
  readonly queue?: readonly (readonly [delaySeconds: number, count: number])[];
}
