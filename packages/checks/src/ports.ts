import type { RowExtra } from '@tocsin/bus/batch';
import type { AvailabilityChanged, CollectionPlan, Timestamp } from '@tocsin/model';

/** What a collector is to collect: on a server the configuration itself, on a proxy its copy of its share. */
export interface Plans {
  readonly revision: number;
  hostids(): Iterable<number>;
  byId(hostid: number): CollectionPlan | undefined;
  byName(host: string): CollectionPlan | undefined;
  /** Every server takes values for every host without a proxy, but only one of them polls it. */
  polls(plan: CollectionPlan): boolean;
  onChange(listener: (hostids: Iterable<number>) => void): void;
  /** Fetches changes that may be on their way. It never rejects, and gives up quickly. */
  refresh(): Promise<void>;
}

/** Where collected values go. */
export interface Sink {
  add(partition: number, itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void;
  addAvailability(partition: number, change: AvailabilityChanged): void;
  /** Resolves when all that was added so far is on disk. Without a call, that happens a moment later. */
  commit(): Promise<void>;
  /** The present time; later than any that it gave before. */
  now(): Timestamp;
  /** For a value that has a clock only; higher than any that it gave for that clock before. */
  nextNs(clock: number): number;
}

export const MAX_VALUE_BYTES = 16 * 1024 * 1024;
export const FAILED: RowExtra = { failed: true };
