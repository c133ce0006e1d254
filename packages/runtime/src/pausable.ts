import { TimeSlices } from './time-slices.ts';

/**
 * Long synchronous work, written as a generator that yields wherever it may pause. Unlike an async function, it can
 * also run in one go, and whoever runs it knows when it pauses.
 */
export type Pausable<T = void> = Generator<void, T, void>;

export function runToEnd<T>(work: Pausable<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Runs the first slice at once. `around` wraps every slice. */
export async function runInSlices<T>(
  work: Pausable<T>,
  around: <Result>(slice: () => Result) => Result = (slice) => slice(),
): Promise<T> {
  const slices = new TimeSlices();
  const runSlice = (): IteratorResult<void, T> => {
    let step = work.next();
    while (!step.done && !slices.isDue) step = work.next();
    return step;
  };
  for (;;) {
    const step = around(runSlice);
    if (step.done) return step.value;
    await slices.pause();
  }
}

/** Makes work of a plain function. It can pause only before the function starts. */
export function* asPausable<T>(work: () => T): Pausable<T> {
  yield;
  return work();
}

/** Like `map`, and can pause after each element. */
export function* mapPausably<T, Result>(elements: Iterable<T>, convert: (element: T) => Result): Pausable<Result[]> {
  const results: Result[] = [];
  for (const element of elements) {
    results.push(convert(element));
    yield;
  }
  return results;
}

/** Like `filter`, and can pause after each element. */
export function* filterPausably<T>(elements: Iterable<T>, isKept: (element: T) => unknown): Pausable<T[]> {
  const kept: T[] = [];
  for (const element of elements) {
    if (isKept(element)) kept.push(element);
    yield;
  }
  return kept;
}

/** Like `groupBy`, and can pause after each element. */
export function* groupByPausably<T, Key>(elements: Iterable<T>, keyOf: (element: T) => Key): Pausable<Map<Key, T[]>> {
  const groups = new Map<Key, T[]>();
  for (const element of elements) {
    const key = keyOf(element);
    const group = groups.get(key);
    if (group) group.push(element);
    else groups.set(key, [element]);
    yield;
  }
  return groups;
}
