/** Work was stopped at its limit. It has no result yet, and can be done again with more time. */
export class Interrupted extends Error {}

function interrupt(): never {
  throw new Interrupted('the work was interrupted');
}

// A thread does one piece of work at a time, so parsers and matchers share this instead of passing a limit along.
const limit = { stepsLeft: Infinity, onExhausted: interrupt as () => number };

/** Reports work that is done or about to be done. A step takes about as long as reading one character. */
export function countWork(steps: number): void {
  limit.stepsLeft -= steps;
  if (limit.stepsLeft < 0) limit.stepsLeft = limit.onExhausted();
}

/**
 * Limits the work on this thread until `clearWorkLimit` is called. After `steps`, `onExhausted` either throws or returns
 * how many more steps it allows. By default it throws `Interrupted`.
 */
export function limitWork(steps: number, onExhausted: () => number = interrupt): void {
  limit.stepsLeft = steps;
  limit.onExhausted = onExhausted;
}

export function clearWorkLimit(): void {
  limit.stepsLeft = Infinity;
}
