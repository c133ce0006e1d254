import { MAX_NS, type Timestamp } from '@tocsin/model';

/** The next `ns` to allocate for a clock. */
export type NsCounter = readonly [clock: number, next: number];

const MAX_COUNTERS = 20_000;
/** `now()` advances in steps of about a millisecond. A power of two keeps the low bits zero, which compresses well. */
const STEP_NS = 2 ** 20;
const STEPS_PER_SECOND = Math.floor(1e9 / STEP_NS);

/**
 * The lowest `ns` to allocate for `clock`. The floor rises by millions a second while the clock is close to now, and
 * ever more slowly as the clock ages, so that any age fits into the range of `ns`.
 */
function floorFor(clock: number, now: number): number {
  return Math.floor(5e8 + 2.4e7 * Math.asinh((now - clock) / 10));
}

/** Generates timestamps for values that arrive without one, so that no two values of an item share a timestamp. */
export class TimestampAllocator {
  #step = 0;
  #withinStep = 0;
  #serverIndex = 0;
  #serverCount = 1;
  readonly #counters = new Map<number, number>();
  readonly #changedClocks = new Set<number>();

  constructor(private readonly nowMs: () => number = Date.now) {}

  /** Of several servers, each generates every `count`th `ns`, so that no two generate the same. */
  shareWithServers(index: number, count: number): void {
    this.#serverIndex = index;
    this.#serverCount = count;
  }

  now(): Timestamp {
    const ms = this.nowMs();
    const step = Math.floor(ms / 1000) * STEPS_PER_SECOND + Math.floor(((ms % 1000) * 1e6) / STEP_NS);
    const hasSteppedBack = step < this.#step - STEPS_PER_SECOND;
    if (step > this.#step || hasSteppedBack) {
      this.#step = step;
      this.#withinStep = this.#serverIndex;
    } else if ((this.#withinStep += this.#serverCount) >= STEP_NS) {
      this.#step++;
      this.#withinStep = this.#serverIndex;
    }
    return {
      clock: Math.floor(this.#step / STEPS_PER_SECOND),
      ns: (this.#step % STEPS_PER_SECOND) * STEP_NS + this.#withinStep,
    };
  }

  /**
   * A counter for each clock keeps values distinct and in order. `ns` starts at a minimum that grows with the time
   * of arrival, so a later value sorts later on any server, and a counter below that minimum can be pruned.
   */
  nextNs(clock: number): number {
    const lowest = Math.max(this.#counters.get(clock) ?? 0, floorFor(clock, this.nowMs() / 1000));
    const ns = Math.ceil((lowest - this.#serverIndex) / this.#serverCount) * this.#serverCount + this.#serverIndex;
    this.#counters.set(clock, ns + 1);
    this.#changedClocks.add(clock);
    return Math.min(ns, MAX_NS);
  }

  /** Returns the counters to store with the values: those changed since the last call, or all that still matter. */
  takeCounters(which: 'changed' | 'all'): NsCounter[] {
    if (which === 'all' || this.#counters.size > 2 * MAX_COUNTERS) this.#pruneCounters();
    const clocks = [...(which === 'all' ? this.#counters.keys() : this.#changedClocks)];
    this.#changedClocks.clear();
    return clocks.filter((clock) => this.#counters.has(clock)).map((clock) => [clock, this.#counters.get(clock)!]);
  }

  /** Takes counters from the disk buffer or from another server. None is lowered. */
  restore(counters: readonly NsCounter[]): void {
    for (const [clock, next] of counters) this.#counters.set(clock, Math.max(next, this.#counters.get(clock) ?? 0));
    if (this.#counters.size > 2 * MAX_COUNTERS) this.#pruneCounters();
  }

  #pruneCounters(): void {
    const now = this.nowMs() / 1000;
    for (const [clock, next] of this.#counters) if (next <= floorFor(clock, now)) this.#counters.delete(clock);
    for (const clock of this.#counters.keys()) if (this.#counters.size > MAX_COUNTERS) this.#counters.delete(clock);
  }
}
