import type { Json } from '@tocsin/formats';
import type { Value } from '@tocsin/model';
import { OverBudget } from './errors.ts';
import type { Py } from './values.ts';

export interface Entity {
  readonly value: Value;
  readonly ts: number;
}

/** The item that a condition is about. Values come oldest first, and those of an unsigned item as `bigint`. */
export interface ConditionContext {
  readonly clock: number;
  last(count: number): Value[];
  /** After `from`, up to and including `till`. */
  between(from: number, till: number): Value[];
  entities(): readonly Entity[];
  capture(name: string, value: Json): void;
}

const MAX_STEPS = 2_000_000;
const MAX_BYTES = 32 * 1024 * 1024;
const MAX_DEPTH = 50;
export const ELEMENT_BYTES = 16;

/** One evaluation, and what it may still spend. */
export class Run {
  /** Each text is parsed once, however often it is read. */
  readonly parsed = new Map<string, Py>();
  captures = 0;
  #steps = MAX_STEPS;
  #bytes = MAX_BYTES;
  #depth = 0;

  constructor(readonly around: ConditionContext) {}

  spend(steps: number): void {
    if ((this.#steps -= steps) < 0) throw new OverBudget(`the condition takes more than ${MAX_STEPS} steps`);
  }

  /** To be called before the memory is taken. */
  allocate(bytes: number): void {
    if ((this.#bytes -= Math.max(0, bytes)) < 0)
      throw new OverBudget(`the condition takes more than ${MAX_BYTES} bytes`);
  }

  /** For work that reads through a text. */
  scan(text: string): void {
    this.spend(1 + (text.length >> 5));
  }

  nested<T>(work: () => T): T {
    if (++this.#depth > MAX_DEPTH) throw new OverBudget(`calls and data nest ${MAX_DEPTH} deep at most`);
    try {
      return work();
    } finally {
      this.#depth--;
    }
  }
}
