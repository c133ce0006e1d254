import type { Value } from '@tocsin/model';
import type { Selection } from '../scope.ts';
import type { Series, Summary } from '../series.ts';
import { MAX_LOOP_VALUES } from './sums.ts';

/** Holds the maximum of every aligned run of 1, 2, 4… values. With `sign` -1, it finds minimums. */
class SegmentTree implements Summary {
  covered = 0;
  readonly #levels: number[][] = [[]];

  constructor(private readonly sign: number) {}

  between(series: Series, start: number, end: number): number {
    while (this.covered < end) this.#insert(this.covered, this.sign * series.numberAt(this.covered++));
    let best = -Infinity;
    for (let level = 0; start < end; level++) {
      const maximums = this.#levels[level]!;
      if (start & 1) best = Math.max(best, maximums[start++]!);
      if (end & 1) best = Math.max(best, maximums[--end]!);
      start >>= 1;
      end >>= 1;
    }
    return this.sign * best;
  }

  #insert(index: number, value: number): void {
    for (let level = 0; ; level++) {
      const maximums = (this.#levels[level] ??= []);
      maximums[index] = value;
      if ((index & 1) === 0) return;
      value = Math.max(value, maximums[index - 1]!);
      index >>= 1;
    }
  }
}

const createMaxTree = (): SegmentTree => new SegmentTree(1);
const createMinTree = (): SegmentTree => new SegmentTree(-1);

/** The largest or the smallest of the selected values. */
export function extremeOf({ series, start, end }: Selection, isLargest: boolean): Value {
  if (end - start > MAX_LOOP_VALUES && series.hasOnlyDoubles) {
    const create = isLargest ? createMaxTree : createMinTree;
    return series.summary(create, create).between(series, start, end);
  }
  let best = series.valueAt(start);
  for (let index = start + 1; index < end; index++) {
    const value = series.valueAt(index);
    if (isLargest ? value > best : value < best) best = value;
  }
  return best;
}
