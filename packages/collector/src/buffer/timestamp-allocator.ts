import { MAX_NS, type Timestamp } from '@tocsin/model';

/** For a clock, the next `ns` to give. */
export type Counter = readonly [clock: number, next: number];

const MAX_COUNTERS = 20_000;
/** The present moves in steps of about a millisecond. A power of two leaves bits at zero, which history stores for free. */
const STEP_NS = 2 ** 20;
const STEPS_PER_SECOND = Math.floor(1e9 / STEP_NS);

/**
 * Rises with the time since `clock`: by millions a second while the clock is near the present, and ever more
 * slowly after, so that any age fits into the range of `ns`.
 */
function floorFor(clock: number, now: number): number {
  return Math.floor(5e8 + 2.4e7 * Math.asinh((now - clock) / 10));
}

/** Gives values the timestamps that they lack, so that no two values of an item get the same. */
export class TimestampAllocator {
  #step = 0;
  #withinStep = 0;
  readonly #counters = new Map<number, number>();
  readonly #touched = new Set<number>();

  constructor(private readonly nowMs: () => number = Date.now) {}

  now(): Timestamp {
    const ms = this.nowMs();
    const step = Math.floor(ms / 1000) * STEPS_PER_SECOND + Math.floor(((ms % 1000) * 1e6) / STEP_NS);
    const hasSteppedBack = step < this.#step - STEPS_PER_SECOND;
    if (step > this.#step || hasSteppedBack) [this.#step, this.#withinStep] = [step, 0];
    else if (++this.#withinStep === STEP_NS) [this.#step, this.#withinStep] = [this.#step + 1, 0];
    return {
      clock: Math.floor(this.#step / STEPS_PER_SECOND),
      ns: (this.#step % STEPS_PER_SECOND) * STEP_NS + this.#withinStep,
    };
  }

  /**
   * A counter for each clock keeps values apart and in order. It never lags a floor that rises with time, so two
   * servers agree on the order too, and a counter that the floor has passed can be forgotten.
   */
  nextNs(clock: number): number {
    const ns = Math.max(this.#counters.get(clock) ?? 0, floorFor(clock, this.nowMs() / 1000));
    this.#counters.set(clock, ns + 1);
    this.#touched.add(clock);
    return Math.min(ns, MAX_NS);
  }

  /** The counters to store with the values: those that have moved, or all that still matter. */
  take(which: 'moved' | 'all'): Counter[] {
    if (which === 'all' || this.#counters.size > 2 * MAX_COUNTERS) this.#forget();
    const clocks = [...(which === 'all' ? this.#counters.keys() : this.#touched)];
    this.#touched.clear();
    return clocks.filter((clock) => this.#counters.has(clock)).map((clock) => [clock, this.#counters.get(clock)!]);
  }

  restore(counters: readonly Counter[]): void {
    for (const [clock, next] of counters) this.#counters.set(clock, next);
  }

  #forget(): void {
    const now = this.nowMs() / 1000;
    for (const [clock, next] of this.#counters) if (next <= floorFor(clock, now)) this.#counters.delete(clock);
    for (const clock of this.#counters.keys()) if (this.#counters.size > MAX_COUNTERS) this.#counters.delete(clock);
  }
}
