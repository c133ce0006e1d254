import type { MetricsSnapshot, RecentDrop } from '@tocsin/telemetry';

/** A collector's own account of its progress, in Unix seconds by its own clock. The field names cross NATS. */
export interface CollectorWatermark {
  /** When the collector started. Silence from before then proves nothing. */
  readonly since: number;
  /** Everything that was collected before this time is in JetStream. */
  readonly deliveredThrough: number;
}

/** WIRE FORMAT: an item on an engine's slow path. */
export interface SlowItem {
  readonly itemid: number;
  readonly stage: 'steps' | 'triggers';
  /** The time that a value takes. */
  readonly ms: number;
  /** How many values wait. */
  readonly waiting: number;
}

/** WIRE FORMAT: the status that every service publishes periodically. Released proxies send these field names. */
export interface Heartbeat {
  readonly version: string;
  /** The service's metrics snapshot. */
  readonly vitals: MetricsSnapshot;
  readonly drops: readonly RecentDrop[];
  /** The watermark of the service's collector. Absent on a worker, which collects nothing. */
  readonly progress?: CollectorWatermark;
  /** How many scheduled checks are late by how many seconds. */
  readonly queue?: readonly (readonly [delaySeconds: number, count: number])[];
}
