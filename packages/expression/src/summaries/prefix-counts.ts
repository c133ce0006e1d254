import type { Value } from '@tocsin/model';
import { catchRegexError, RegexError, RunawayError } from '@tocsin/regex';
import type { Selection } from '../scope.ts';
import type { Series, Summary } from '../series.ts';
import { MAX_LOOP_VALUES } from './sums.ts';

export type Matcher = (value: Value) => boolean;

/**
 * Counts the matching values before each index. Each value is tested once, even if the pattern exceeds its step
 * limit.
 */
class PrefixCounts implements Summary {
  covered = 0;
  #first = 0;
  readonly #matches = [0];
  readonly #failures = [0];

  between(series: Series, start: number, end: number, matches: Matcher): number {
    if (start < this.#first || start > this.covered) {
      this.#first = start;
      this.covered = start;
    }
    const since = (counts: number[], index: number): number =>
      counts[index - this.#first]! - counts[start - this.#first]!;
    while (since(this.#failures, Math.min(end, this.covered)) === 0) {
      if (this.covered >= end) return since(this.#matches, end);
      const offset = this.covered - this.#first;
      const value = series.valueAt(this.covered);
      // If this is interrupted, the next evaluation goes on from the same value.
      const outcome = catchRegexError(() => matches(value));
      this.covered++;
      this.#matches[offset + 1] = this.#matches[offset]! + Number(outcome === true);
      this.#failures[offset + 1] = this.#failures[offset]! + Number(outcome instanceof RegexError);
    }
    throw new RunawayError();
  }
}

const createPrefixCounts = (): PrefixCounts => new PrefixCounts();

export function countMatches({ series, start, end }: Selection, matches: Matcher): number {
  if (end - start > (series.hasOnlyDoubles ? MAX_LOOP_VALUES : 1))
    return series.summary(matches, createPrefixCounts).between(series, start, end, matches);
  let count = 0;
  for (let index = start; index < end; index++) if (matches(series.valueAt(index))) count++;
  return count;
}
