import { ensure } from '@tocsin/model';

export const TICK_MS = 100;

/**
 * The first time after `now` at which a check runs. Multiples of the golden ratio fall evenly in any interval,
 * so checks with consecutive seeds are spread, and each keeps its place across restarts.
 */
export function nextRun(seed: number, intervalMs: number, now: number): number {
  const offset = Math.floor(((seed * 0.618_033_988_749_895) % 1) * intervalMs);
  return (Math.floor((now - offset) / intervalMs) + 1) * intervalMs + offset;
}

/** Things that fall due, in buckets of one tick. */
export class Timetable<T> {
  readonly #buckets = new Map<number, Set<T>>();
  #nextTick: number;

  constructor(now: number) {
    this.#nextTick = Math.floor(now / TICK_MS);
  }

  /** Returns what `remove` needs. */
  add(entry: T, due: number): number {
    const tick = Math.max(this.#nextTick, Math.ceil(due / TICK_MS));
    ensure(this.#buckets, tick, () => new Set()).add(entry);
    return tick;
  }

  remove(entry: T, tick: number): void {
    this.#buckets.get(tick)?.delete(entry);
  }

  takeDue(now: number): T[] {
    const last = Math.floor(now / TICK_MS);
    const passed = last + 1 - this.#nextTick;
    // After a jump of the clock, forward or back, everything is due rather than some of it lost or put off.
    const hasJumped = passed < -10 || passed > 36_000;
    const ticks = hasJumped ? [...this.#buckets.keys()] : Array.from({ length: passed }, (_, n) => this.#nextTick + n);
    if (hasJumped || passed > 0) this.#nextTick = last + 1;
    return ticks.flatMap((tick) => {
      const bucket = this.#buckets.get(tick) ?? [];
      this.#buckets.delete(tick);
      return [...bucket];
    });
  }
}
