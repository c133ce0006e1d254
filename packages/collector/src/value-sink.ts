import type { RowExtra } from '@tocsin/bus/batch';
import type { Observation, Timestamp } from '@tocsin/model';

export type LogPosition = readonly [lastlogsize: number, mtime: number];

/** Where collected values go. */
export interface ValueSink {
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

export const FAILED: RowExtra = { failed: true };
