import type { Value } from '@tocsin/model';
import type { Selection } from '../scope.ts';
import type { Series, Summary } from '../series.ts';
import { SHORT } from './sums.ts';

/** The largest value of every aligned run of 1, 2, 4… values. With `sign` -1, of their negatives. */
class SegmentTree implements Summary {
  covered = 0;
  readonly #rounds: number[][] = [[]];

  constructor(private readonly sign: number) {}

  between(series: Series, start: number, end: number): number {
    while (this.covered < end) this.#enter(this.covered, this.sign * series.numberAt(this.covered++));
    let best = -Infinity;
    for (let round = 0; start < end; round++, start >>= 1, end >>= 1) {
      const winners = this.#rounds[round]!;
      if (start & 1) best = Math.max(best, winners[start++]!);
      if (end & 1) best = Math.max(best, winners[--end]!);
    }
    return this.sign * best;
  }

  #enter(place: number, value: number): void {
    for (let round = 0; ; round++, place >>= 1) {
      const winners = (this.#rounds[round] ??= []);
      winners[place] = value;
      if ((place & 1) === 0) return;
      value = Math.max(value, winners[place - 1]!);
    }
  }
}

const [makeLargest, makeSmallest] = [(): SegmentTree => new SegmentTree(1), (): SegmentTree => new SegmentTree(-1)];

export function extremeOf({ series, start, end }: Selection, isLargest: boolean): Value {
  if (end - start > SHORT && series.isPlain) {
    const make = isLargest ? makeLargest : makeSmallest;
    return series.summary(make, make).between(series, start, end);
  }
  let best = series.valueAt(start);
  for (let index = start + 1; index < end; index++) {
    const value = series.valueAt(index);
    if (isLargest ? value > best : value < best) best = value;
  }
  return best;
}
