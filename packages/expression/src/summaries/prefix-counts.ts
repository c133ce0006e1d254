import type { Value } from '@tocsin/model';
import { attempt, RegexError, RunawayError } from '@tocsin/regex';
import type { Selection } from '../scope.ts';
import type { Series, Summary } from '../series.ts';
import { SHORT } from './sums.ts';

export type Matcher = (value: Value) => boolean;

/** How many values before each index match. Each is tested once, even one on which a pattern runs away. */
class PrefixCounts implements Summary {
  covered = 0;
  #first = 0;
  readonly #matches = [0];
  readonly #failures = [0];

  between(series: Series, start: number, end: number, matches: Matcher): number {
    if (start < this.#first || start > this.covered) this.covered = this.#first = start;
    const since = (counts: number[], index: number): number =>
      counts[index - this.#first]! - counts[start - this.#first]!;
    while (since(this.#failures, Math.min(end, this.covered)) === 0) {
      if (this.covered >= end) return since(this.#matches, end);
      const place = this.covered - this.#first;
      const value = series.valueAt(this.covered++);
      const outcome = attempt(() => matches(value));
      this.#matches[place + 1] = this.#matches[place]! + Number(outcome === true);
      this.#failures[place + 1] = this.#failures[place]! + Number(outcome instanceof RegexError);
    }
    throw new RunawayError();
  }
}

const makeTally = (): PrefixCounts => new PrefixCounts();

export function countMatches({ series, start, end }: Selection, matches: Matcher): number {
  if (end - start > (series.isPlain ? SHORT : 1))
    return series.summary(matches, makeTally).between(series, start, end, matches);
  let count = 0;
  for (let index = start; index < end; index++) if (matches(series.valueAt(index))) count++;
  return count;
}
