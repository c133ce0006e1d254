import { MAX_UNSIGNED, narrow, type Value, ValueType } from '@tocsin/model';
import { DEVIATIONS, mean, moment, type Numbers, sampleVariance, total } from '../maths/statistics.ts';
import { finite, type Operand, Unknown } from '../operand.ts';
import type { Selection } from '../scope.ts';
import { extremeOf } from '../summaries/extremes.ts';
import { numbersOf, sumOf } from '../summaries/sums.ts';
import { type Forms, history, list, NUMERIC, ofNumbers, over, plain, valuesOf } from './declaration.ts';
import { period } from './parameters.ts';

type Reduce = (selection: Selection, valueType: ValueType) => Operand;

/** Of a period and of a list. `quickly` gives the same for a period without reading all of it. */
function statistic(about: string, compute: (numbers: Numbers) => number, quickly?: Reduce, atLeast = 1): Forms {
  const ofAll = (numbers: Numbers): Operand => finite(compute(numbers));
  const ofValues = ofNumbers((numbers) => ofAll(Float64Array.from(numbers)));
  const reduce = quickly ?? ((selection) => ofAll(numbersOf(selection)));
  return {
    ...history({ about, parameters: [period], valueTypes: NUMERIC, compile: ([span]) => over(span, atLeast, reduce) }),
    ...list('list', about, (values) =>
      values.length > 0 ? ofValues(values) : new Unknown('no item of the filter has a value'),
    ),
    ...(quickly && plain('number, …', about, ofValues)),
  };
}

function exactTotal(values: readonly Value[]): Operand {
  const sum = values.reduce<bigint>((soFar, value) => soFar + BigInt(value), 0n);
  return sum <= MAX_UNSIGNED ? narrow(sum) : Number(sum);
}

const sumOfPeriod: Reduce = (selection, valueType) => {
  const sum = sumOf(selection);
  return valueType === ValueType.unsigned && sum > Number.MAX_SAFE_INTEGER
    ? exactTotal(valuesOf(selection))
    : finite(sum);
};

export const AGGREGATES = {
  avg: statistic('The mean.', mean, (selection) => finite(sumOf(selection) / (selection.end - selection.start))),
  kurtosis: statistic('How heavy the tails are.', (numbers) => moment(numbers, 4) / moment(numbers, 2) ** 2),
  mad: statistic('The median distance from the median.', DEVIATIONS.mad),
  max: statistic(
    'The largest.',
    (numbers) => numbers.reduce((a, b) => Math.max(a, b)),
    (selection) => extremeOf(selection, true),
  ),
  min: statistic(
    'The smallest.',
    (numbers) => numbers.reduce((a, b) => Math.min(a, b)),
    (selection) => extremeOf(selection, false),
  ),
  skewness: statistic('How lopsided the values are.', (numbers) => moment(numbers, 3) / moment(numbers, 2) ** 1.5),
  stddevpop: statistic('The standard deviation of a population.', DEVIATIONS.stddevpop),
  stddevsamp: statistic('The standard deviation of a sample of two or more.', DEVIATIONS.stddevsamp),
  sum: statistic('The sum. That of an empty period is 0.', total, sumOfPeriod, 0),
  sumofsquares: statistic('The sum of the squares.', (numbers) => total(numbers, (each) => each * each)),
  varpop: statistic('The variance of a population.', (numbers) => moment(numbers, 2)),
  varsamp: statistic('The variance of a sample of two or more.', sampleVariance),
};
