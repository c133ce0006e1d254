import { setImmediate, setTimeout } from 'node:timers/promises';

/** How long one piece of long work may keep the thread at a time. */
const SLICE_MS = 5;
/** The gap after each slice. An alert needs dozens of turns of the event loop, and most of them fit in one gap. */
const GAP_MS = 1;

/** After a step that could not be sliced and took longer than `overMs`, the gap is as long as the step, up to `maxMs`. */
const LONG_STEP = { overMs: 30, maxMs: 250 };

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
    const turn = lastTurn.then(() => setTimeout(GAP_MS));
    lastTurn = turn.then(endOfSlice);
    await turn;
    this.#deadline = performance.now() + SLICE_MS;
  }
}

/** Call this as a slice begins. It resolves on the next turn of the event loop, when the slice has run. */
async function endOfSlice(): Promise<void> {
  const start = performance.now();
  await setImmediate();
  const ms = performance.now() - start;
  if (ms > LONG_STEP.overMs) await setTimeout(Math.min(ms, LONG_STEP.maxMs));
}
