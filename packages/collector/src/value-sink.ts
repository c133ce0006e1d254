import type { RowExtra } from '@tocsin/bus/batch';
import type { CollectorReport, Timestamp } from '@tocsin/model';

/** STORED FORMAT. The last three fields tell which of two positions is newer. The first release has none of them. */
export type LogPosition = readonly [
  lastlogsize: number,
  mtime: number,
  receivedAtMs?: number,
  /** The agent's session and the id of the row, or 0. */
  session?: number,
  id?: number,
];

/** Receives every collected value. The BufferWriter implements it. */
export interface ValueSink {
  add(partition: number, itemid: number, clock: number, ns: number, value: string, extra?: RowExtra): void;
  /** Gives the value that is added next its id in an agent's session, by which an engine recognises a second copy. */
  identifyNext(partition: number, hostid: number, session: number, id: number): void;
  /** Ends an item's error without a value. */
  markSupported(partition: number, itemid: number): void;
  /** Adds something other than a value: a change of an interface's availability, or discovery data. */
  report(partition: number, observation: CollectorReport): void;
  /** How far active agents have read each log item. Positions are written to disk together with the values. */
  readonly positions: {
    get(itemid: number): LogPosition | undefined;
    set(itemid: number, lastlogsize: number, mtime: number, session: number, id: number): void;
  };
  /** Resolves when everything added so far is on disk. Without a call, the write follows after a short delay. */
  commit(): Promise<void>;
  /** Like `commit`, but waits for the next write instead of starting one, so that many callers share a sync. */
  commitLater(): Promise<void>;
  /** The current time, later than any timestamp returned before, unless the system clock steps back by over a second. */
  now(): Timestamp;
  /** An `ns` for a value that has only a clock, higher than any returned for that clock before. */
  nextNs(clock: number): number;
}

/** Marks a value as the error message of an unsupported item. */
export const FAILED: RowExtra = { failed: true };

/** A commit failed because the disk buffer could not be written. */
export class UnwritableError extends Error {}
