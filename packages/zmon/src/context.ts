import type { Json } from '@tocsin/formats';
import type { Value } from '@tocsin/model';

/** ZMON's word for a monitored thing. Here it is the newest value of the item on one host, with its time. */
export interface Entity {
  readonly value: Value;
  readonly ts: number;
}

/** The item that a condition reads. Values come oldest first, and those of an unsigned item as `bigint`. */
export interface ConditionContext {
  readonly clock: number;
  last(count: number): Value[];
  /** The values after `from`, up to and including `till`. */
  between(from: number, till: number): Value[];
  entities(): readonly Entity[];
  capture(name: string, value: Json): void;
}
