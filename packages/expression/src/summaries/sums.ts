import type { Selection } from '../scope.ts';
import type { Series, Summary } from '../series.ts';
import { exactSum, roundingError } from './exact-sum.ts';

/** For up to this many values, a loop is faster than a summary. */
export const MAX_LOOP_VALUES = 32;

export function numbersOf({ series, start, end }: Selection): Float64Array {
  const numbers = new Float64Array(end - start);
  for (let index = start; index < end; index++) numbers[index - start] = series.numberAt(index);
  return numbers;
}

/** Exact prefix sums, each as a large and a small double. NaN where two doubles are not enough. */
class PrefixSums implements Summary {
  covered = 0;
  readonly #large = [0];
  readonly #small = [0];

  between(series: Series, start: number, end: number): number {
    const large = this.#large;
    const small = this.#small;
    for (let index = this.covered; index < end; this.covered = ++index) {
      const value = series.numberAt(index);
      large[index + 1] = large[index]! + value;
      small[index + 1] = addExactly(small[index]!, roundingError(large[index]!, value, large[index + 1]!));
    }
    const difference = large[end]! - large[start]!;
    return (
      difference +
      addExactly(addExactly(small[end]!, -small[start]!), roundingError(large[end]!, -large[start]!, difference))
    );
  }
}

function addExactly(a: number, b: number): number {
  return roundingError(a, b, a + b) === 0 ? a + b : NaN;
}

const createPrefixSums = (): PrefixSums => new PrefixSums();

/** The sum of the selected values. The result does not depend on what else the cache has held. */
export function sumOf(selection: Selection): number {
  const { series, start, end } = selection;
  if (end - start > MAX_LOOP_VALUES) {
    const sum = series.summary(createPrefixSums, createPrefixSums).between(series, start, end);
    return Number.isNaN(sum) ? exactSum(numbersOf(selection)) : sum;
  }
  let sum = 0;
  for (let index = start; index < end; index++) sum += series.numberAt(index);
  return sum;
}
