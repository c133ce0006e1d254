export { BusyMeter, PROCESS_TYPES, type ProcessType } from './busy.ts';
export { type Drop, DROP_REASONS, type DropDetail, type DropReason, Drops, type RecentDrop } from './drops.ts';
export { createLogger, type Logger, type LogOptions } from './log.ts';
export type { Metric, MetricValue } from './metrics.ts';
export { type MetricsSnapshot, Telemetry } from './telemetry.ts';
