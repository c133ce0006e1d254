import { withStepLimit } from '@tocsin/regex';
import { getOrCreate } from '@tocsin/utils';
import { FairShare } from './fair-share.ts';

/** The most work in one turn of the event loop. */
const SLICE_MS = 10;

/** Runs synchronous tasks on the main thread in slices, with the hosts taking turns. */
export class FairScheduler {
  readonly #share = new FairShare();
  readonly #waiting = new Map<number, (() => void)[]>();
  #usedMs = 0;
  #isSliceScheduled = false;
  #restTimer: NodeJS.Timeout | undefined;

  /** The task's regular expressions share one limit on their steps. */
  run<T>(hostid: number, task: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        const startedAt = performance.now();
        try {
          resolve(withStepLimit(task));
        } catch (error) {
          reject(error as Error);
        }
        const elapsedMs = performance.now() - startedAt;
        this.#usedMs += elapsedMs;
        this.#share.charge(hostid, elapsedMs);
      };
      if (this.#usedMs < SLICE_MS && !this.#waiting.has(hostid) && !this.#share.mustRest(hostid)) start();
      else getOrCreate(this.#waiting, hostid, () => []).push(start);
      this.#scheduleSlice();
    });
  }

  #scheduleSlice(): void {
    if (this.#isSliceScheduled) return;
    this.#isSliceScheduled = true;
    setImmediate(() => this.#runSlice());
  }

  #runSlice(): void {
    this.#isSliceScheduled = false;
    this.#usedMs = 0;
    // A host that is added again goes to the back, and this loop comes to it again.
    for (const [hostid, tasks] of this.#waiting) {
      if (this.#usedMs >= SLICE_MS) break;
      if (this.#share.mustRest(hostid)) continue;
      this.#waiting.delete(hostid);
      tasks.shift()!();
      if (tasks.length > 0) this.#waiting.set(hostid, tasks);
    }
    clearTimeout(this.#restTimer);
    if (this.#usedMs > 0) this.#scheduleSlice();
    else if (this.#waiting.size > 0) this.#restTimer = setTimeout(() => this.#scheduleSlice(), this.#share.restMs);
  }
}
