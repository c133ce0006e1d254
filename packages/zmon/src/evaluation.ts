import type { ConditionContext } from './context.ts';
import { BudgetExceededError } from './errors.ts';

const MAX_STEPS = 2_000_000;
const MAX_BYTES = 32 * 1024 * 1024;
const MAX_DEPTH = 50;
/** The memory that one element of a collection is assumed to take. */
export const ELEMENT_BYTES = 16;

/** One evaluation of a condition, with its remaining budget of steps, memory and nesting. */
export class Evaluation {
  captures = 0;
  #steps = MAX_STEPS;
  #bytes = MAX_BYTES;
  #depth = 0;

  constructor(readonly context: ConditionContext) {}

  spend(steps: number): void {
    this.#steps -= steps;
    if (this.#steps < 0) throw new BudgetExceededError(`the condition takes more than ${MAX_STEPS} steps`);
  }

  /** Call this before allocating the memory. */
  allocate(bytes: number): void {
    this.#bytes -= Math.max(0, bytes);
    if (this.#bytes < 0) throw new BudgetExceededError(`the condition takes more than ${MAX_BYTES} bytes`);
  }

  /** Charges for reading through a string: one step per 32 characters. */
  scan(text: string): void {
    this.spend(1 + (text.length >> 5));
  }

  nested<T>(work: () => T): T {
    if (++this.#depth > MAX_DEPTH) throw new BudgetExceededError(`calls and data nest ${MAX_DEPTH} deep at most`);
    try {
      return work();
    } finally {
      this.#depth--;
    }
  }
}
