import { setImmediate, setTimeout } from 'node:timers/promises';

/** How long one piece of long work may keep the thread at a time. */
const SLICE_MS = 5;
/** The gap after each slice. An alert needs dozens of turns of the event loop, and most of them fit in one gap. */
const GAP_MS = 1;

let lastTurn: Promise<void> = Promise.resolve();

/**
 * Lets long work share the main thread. Call `if (slices.isDue) await slices.pause()` between its steps.
 *
 * All sliced work takes turns, so twenty large requests delay other work no more than one does.
 */
export class TimeSlices {
  #deadline = performance.now() + SLICE_MS;

  get isDue(): boolean {
    return performance.now() >= this.#deadline;
  }

  async pause(): Promise<void> {
    // The gap starts on the next turn of the event loop, when the slice before it has run.
    lastTurn = lastTurn.then(() => setImmediate()).then(() => setTimeout(GAP_MS));
    await lastTurn;
    this.#deadline = performance.now() + SLICE_MS;
  }
}
