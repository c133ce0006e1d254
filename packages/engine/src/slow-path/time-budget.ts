/** A value that takes longer than this counts as slow. */
export const SLOW_MS = 5;
/** What a value is expected to take if nothing says that it is slow. */
export const QUICK_MS = 0.5;
/** How long a host's waiting triggers may keep the thread at a time. */
export const TURN_MS = 20;

/** A token bucket of thread time. It holds up to `burstMs`, and refills by `share` of the time that passes. */
export class TimeBudget {
  #ms: number;
  #at = 0;

  constructor(
    private readonly burstMs: number,
    private readonly share: number,
  ) {
    this.#ms = burstMs;
  }

  /** Negative while the budget is overdrawn. `now` is by `performance.now()`. */
  left(now: number): number {
    return Math.min(this.burstMs, this.#ms + (now - this.#at) * this.share);
  }

  /** The debt is limited, so that one pause of the whole process is soon forgotten. */
  spend(ms: number, now: number): void {
    this.#ms = Math.max(-2 * this.burstMs, this.left(now) - ms);
    this.#at = now;
  }
}

/** How long steps or expressions have recently taken. All hosts that have the same ones share this. */
export interface TimedSpec {
  /** Until when they count as slow. Infinity if they have never run. */
  slowUntil: number;
}

/** What any value may take without touching a budget. */
const FREE_MS = 0.005;
const REMEMBER_SLOW_MS = 60_000;
const THREAD_BURST_MS = 150;

export const createHostBudget = (): TimeBudget => new TimeBudget(100, 0.1);

/**
 * Shares an engine thread's time between hosts, by deciding which work must go to the slow path. A host that has used up
 * its own budget waits. So that many hosts cannot each spend theirs on one bad template, slow values also draw on a
 * budget of the thread.
 */
export class ThreadShare {
  /** Off while a member of an older release could take the partition, because it would ignore the waiting values. */
  isEnabled = true;
  readonly #slowValues = new TimeBudget(THREAD_BURST_MS, 0.25);

  mustWait(host: TimeBudget, spec: TimedSpec, now: number): boolean {
    if (host.left(now) <= 0) return true;
    const left = this.#slowValues.left(now);
    return left <= 0 && (spec.slowUntil > now || left <= -THREAD_BURST_MS);
  }

  charge(host: TimeBudget, spec: TimedSpec, ms: number, now: number): void {
    if (ms > FREE_MS) host.spend(ms - FREE_MS, now);
    // One very slow value is its host's debt, and must not make every host wait.
    if (ms > SLOW_MS) this.#slowValues.spend(Math.min(ms, THREAD_BURST_MS / 2), now);
    recordTime(spec, ms, now);
  }
}

/** A guess for work that has not been measured on the slow path yet. Work that was quick so far gets its turn first. */
export function expectedMsOf({ slowUntil }: TimedSpec): number {
  return slowUntil > performance.now() ? 4 * SLOW_MS : QUICK_MS;
}

export const isKnownSlow = ({ slowUntil }: TimedSpec): boolean =>
  slowUntil > 0 && slowUntil !== Infinity && slowUntil > performance.now();

export function recordTime(spec: TimedSpec, ms: number, now: number): void {
  if (ms > SLOW_MS) spec.slowUntil = now + REMEMBER_SLOW_MS;
  else if (spec.slowUntil === Infinity) spec.slowUntil = 0;
}
