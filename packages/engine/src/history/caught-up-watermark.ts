import type { PartitionProgress } from '../messages.ts';

/** The watermark for a time at which no value is still in transit. */
export function caughtUpWatermark(now: number, sources: readonly string[]): PartitionProgress {
  return {
    caughtUpAt: now,
    listeningSince: 0,
    collectors: new Map(sources.map((source) => [source, { since: 0, deliveredThrough: now }])),
  };
}
