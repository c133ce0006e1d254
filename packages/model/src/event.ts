import type { Evidence } from './change.ts';
import type { Tag } from './entities/common.ts';
import type { Timestamp } from './value.ts';

export const EventValue = { recovery: 0, problem: 1 } as const;

/** A problem or a recovery. A problem's `r_` fields name its recovery, and are 0 while it is open. */
export interface TriggerEvent extends Timestamp {
  readonly eventid: number;
  readonly objectid: number;
  readonly value: (typeof EventValue)[keyof typeof EventValue];
  readonly name: string;
  readonly opdata: string;
  readonly severity: number;
  readonly hostids: readonly number[];
  readonly tags: readonly Tag[];
  readonly functions: Evidence['functions'];
  readonly captures: Evidence['captures'];
  readonly r_eventid: number;
  readonly r_clock: number;
  readonly r_ns: number;
}
