import { addTime, HOUR, type TrendRow, ValueType } from '@tocsin/model';
import { ensure, range, sum } from '@tocsin/utils';
import { DEVIATIONS, mean } from '../maths/statistics.ts';
import { stlRemainder } from '../maths/stl.ts';
import { EvaluationError, finite, type Operand, Unknown } from '../operand.ts';
import { isFiner, type TrendPeriod } from '../period.ts';
import type { Selection } from '../scope.ts';
import { extremeOf } from '../summaries/extremes.ts';
import { sumOf } from '../summaries/sums.ts';
import { type Forms, history, type ItemFunction, NUMERIC } from './declaration.ts';
import { hours, number, optional, trendPeriod, wholeNumber, word } from './parameters.ts';

const TOO_FEW = new Unknown('the item has too few trends');
const MAX_SEASONS = 1000;

const countOf = (all: readonly TrendRow[]): number => sum(all, ({ num }) => num);
const totalOf = (all: readonly TrendRow[]): number => sum(all, ({ num, avg }) => num * avg);

/** Applies `reduce` to the hours of a period, or to all from `reachBack` of its start. It runs again only for other hours. */
function overHours(
  { amount, unit, shift, isAligned }: TrendPeriod,
  reduce: (all: readonly TrendRow[], start: number, end: number) => Operand,
  reachBack = (start: number): number => start,
): ItemFunction {
  const results = new WeakMap<readonly TrendRow[], Operand>();
  return (scope, slot) => {
    if (!isAligned) return new EvaluationError(`the shift of a period in "${unit}" cannot use a finer unit`);
    const end = shift(scope.clock);
    const start = addTime(end, -amount, unit);
    const [from, till] = [Math.ceil(reachBack(start) / HOUR) * HOUR, (Math.ceil(end / HOUR) - 1) * HOUR];
    if (!(from >= 0 && till < 2 ** 32)) return new EvaluationError('the period leads out of the range of time');
    const all = scope.hours(slot, from, till);
    return all instanceof Unknown ? all : ensure(results, all, () => reduce(all, start, end));
  };
}

function trend(about: string, compute: (all: readonly TrendRow[]) => number): Forms {
  const reduce = (all: readonly TrendRow[]): Operand =>
    all.length > 0 || compute(all) === 0 ? finite(compute(all)) : TOO_FEW;
  return history({
    about,
    parameters: [trendPeriod],
    valueTypes: NUMERIC,
    isTimed: true,
    compile: ([span]) => overHours(span, reduce),
  });
}

/** `compute` gets the mean of the period itself, and then of each season before. NaN for one without trends. */
function baseline(about: string, compute: (means: number[]) => Operand): Forms {
  return history({
    about,
    parameters: [trendPeriod, word('season', ['h', 'd', 'w', 'M', 'y']), wholeNumber('seasons', 1, MAX_SEASONS)],
    valueTypes: NUMERIC,
    isTimed: true,
    compile([span, season, seasons]) {
      if (isFiner(season, span.unit))
        return () => new EvaluationError('a season cannot be shorter than the unit of the period');
      function meanFrom(all: readonly TrendRow[], start: number): number {
        const end = addTime(start, span.amount, span.unit);
        const some = all.filter(({ clock }) => clock >= start && clock < end);
        return totalOf(some) / countOf(some);
      }
      const reduce = (all: readonly TrendRow[], start: number): Operand =>
        compute(range(seasons + 1).map((back) => meanFrom(all, addTime(start, -back, season))));
      return overHours(span, reduce, (start) => addTime(start, -seasons, season));
    },
  });
}

export const TRENDS = {
  baselinedev: baseline('How many standard deviations the period is from its like in the seasons before.', (means) => {
    const known = Float64Array.from(means).filter((each) => !Number.isNaN(each));
    if (Number.isNaN(means[0]) || known.length < 2) return TOO_FEW;
    const deviation = DEVIATIONS.stddevpop(known);
    return deviation === 0 ? 0 : Math.abs(means[0]! - mean(known)) / deviation;
  }),
  baselinewma: baseline('The mean of its like in the seasons before, the nearest weighing most.', (means) => {
    const known = means
      .map((value, back) => ({ value, weight: means.length - back }))
      .filter(({ value }, back) => back > 0 && !Number.isNaN(value));
    return known.length === 0
      ? TOO_FEW
      : sum(known, ({ value, weight }) => value * weight) / sum(known, ({ weight }) => weight);
  }),
  trendavg: trend('The mean.', (all) => totalOf(all) / countOf(all)),
  trendcount: trend('The number of values.', countOf),
  trendmax: trend('The largest value.', (all) => all.reduce((most, { max }) => Math.max(most, max), -Infinity)),
  trendmin: trend('The smallest value.', (all) => all.reduce((least, { min }) => Math.min(least, min), Infinity)),
  trendstl: history({
    about: 'The share of the last `detection` hours that are anomalies, once trend and season are taken away.',
    parameters: [
      trendPeriod,
      hours('detection', 1),
      hours('season', 2),
      optional(number('deviations', 'a number of 1 or more', (value) => value >= 1)),
      optional(word('measure', ['mad', 'stddevpop', 'stddevsamp'])),
      optional(wholeNumber('window', 7, 1_000_000)),
    ],
    valueTypes: NUMERIC,
    isTimed: true,
    compile: ([span, detection, season, deviations = 3, measure = 'mad', window]) =>
      overHours(span, (all, start, end) => {
        if (detection > end - start) return new EvaluationError('the detection period is longer than the whole');
        const period = Math.floor(season / HOUR);
        if (all.length <= 2 * period) return TOO_FEW;
        const remainder = stlRemainder(
          Float64Array.from(all, ({ avg }) => avg),
          period,
          window,
        );
        const limit = deviations * DEVIATIONS[measure](remainder);
        const watched = remainder.filter((_, index) => all[index]!.clock >= end - detection);
        return watched.length === 0 ? 0 : watched.filter((each) => Math.abs(each) > limit).length / watched.length;
      }),
  }),
  trendsum: trend('The sum.', totalOf),
};

/** The trend of some values, as it will be stored. */
export function hourOf(selection: Selection, clock: number, valueType: ValueType): TrendRow {
  const num = selection.end - selection.start;
  const [min, max] = [Number(extremeOf(selection, false)), Number(extremeOf(selection, true))];
  const avg = sumOf(selection) / num;
  return { clock, num, min, max, avg: valueType === ValueType.unsigned ? Math.floor(avg) : avg };
}
