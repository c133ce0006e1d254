import type { RowExtra } from '@tocsin/bus/batch';
import type { CollectionPlan, Observation, SitePlan, Timestamp } from '@tocsin/model';

/** What a collector is to collect: on a server the configuration itself, on a proxy its copy of its share. */
export interface Plans {
  readonly revision: number;
  readonly site: SitePlan;
  hostids(): Iterable<number>;
  byId(hostid: number): CollectionPlan | undefined;
  byName(host: string): CollectionPlan | undefined;
  /** Every server takes values for every host without a proxy, but only one of them polls it. So too with a rule. */
  polls(id: number): boolean;
  onChange(listener: (hostids: Iterable<number>) => void): void;
  /** Fetches changes that may be on their way. It never rejects, and gives up quickly. */
  refresh(): Promise<void>;
}

export type LogPosition = readonly [lastlogsize: number, mtime: number];

/** Where collected values go. */
export interface Sink {
  add(partition: number, itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void;
  observe(partition: number, observation: Observation): void;
  /** How far an active agent has read each log. It goes to disk together with the values. */
  readonly positions: {
    get(itemid: number): LogPosition | undefined;
    set(itemid: number, position: LogPosition): void;
  };
  /** Resolves when all that was added so far is on disk. Without a call, that happens a moment later. */
  commit(): Promise<void>;
  /** The present time; later than any that it gave before. */
  now(): Timestamp;
  /** For a value that has a clock only; higher than any that it gave for that clock before. */
  nextNs(clock: number): number;
}

export const MAX_VALUE_BYTES = 16 * 1024 * 1024;
export const FAILED: RowExtra = { failed: true };
