/** A host is heavy once its recent work has cost this much. */
const HEAVY_MS = 100;
const HALF_LIFE_MS = 1000;
/** Heavy hosts may work this far ahead of their share, so that they do not rest after every small task. */
const BURST_MS = 25;
/** An alert takes dozens of turns of the event loop. A long task is followed by a rest in which all of them fit. */
const LONG_TASK_MS = 25;
const LONG_TASK_REST = 4;
/** A task may seem long only because the whole process was suspended. */
const MAX_REST_MS = 2000;

/** The host that an event or alert counts against. Those without a host, such as discovery events, share the id 0. */
export const chargedHostOf = ({ hostids }: { readonly hostids?: readonly number[] }): number => hostids?.[0] ?? 0;

/** Tracks how much of the main thread each host uses. The heavy hosts together get half of the time at most. */
export class FairShare {
  readonly #recentMs = new Map<number, number>();
  #decayedAt = performance.now();
  #restUntil = 0;

  /** How long heavy hosts must wait before they work again. */
  get restMs(): number {
    return Math.max(0, this.#restUntil - BURST_MS - performance.now());
  }

  isHeavy(hostid: number): boolean {
    this.#decay();
    return (this.#recentMs.get(hostid) ?? 0) > HEAVY_MS;
  }

  mustRest(hostid: number): boolean {
    return this.isHeavy(hostid) && this.restMs > 0;
  }

  /** Records work that has just held the thread for `heldMs`, and that will cause `laterMs` of further work. */
  charge(hostid: number, heldMs: number, laterMs = 0): void {
    this.#recentMs.set(hostid, (this.#recentMs.get(hostid) ?? 0) + heldMs + laterMs);
    if (!this.isHeavy(hostid)) return;
    const restMs = laterMs + (heldMs > LONG_TASK_MS ? Math.min(LONG_TASK_REST * heldMs, MAX_REST_MS) : heldMs);
    this.#restUntil = Math.max(this.#restUntil + heldMs, performance.now()) + restMs;
  }

  #decay(): void {
    const halvings = Math.floor((performance.now() - this.#decayedAt) / HALF_LIFE_MS);
    if (halvings === 0) return;
    this.#decayedAt += halvings * HALF_LIFE_MS;
    for (const [hostid, ms] of this.#recentMs) {
      const rest = ms / 2 ** halvings;
      if (rest < 1) this.#recentMs.delete(hostid);
      else this.#recentMs.set(hostid, rest);
    }
  }
}
