import { parseItemKey, type Value } from '@tocsin/model';
import { groupBy, sum } from '@tocsin/utils';
import { EvaluationError, finite, type Operand, toNumber, Unknown } from '../operand.ts';
import type { ForeachQuery, Scope } from '../scope.ts';
import type { Series } from '../series.ts';
import type { ItemQuery } from '../syntax/tree.ts';
import { filter, type Forms, list, plain } from './declaration.ts';
import { counterRate } from './history.ts';
import { optional, percentage, seconds, wholeNumber } from './parameters.ts';

const INFINITY = /^\+?inf$/i;

function measured(scope: Scope, survey: ForeachQuery): readonly Value[] | Unknown {
  const findings = scope.survey(survey);
  return findings instanceof Unknown ? findings : findings.map(({ value }) => value as Value);
}

function eachOver(about: string, measure: ForeachQuery['measure']): Forms {
  return filter({
    about,
    parameters: [seconds],
    givesList: true,
    apply: (scope, query, [span]) => measured(scope, { query, measure, seconds: span }),
  });
}

/** Bounds and rates by turns. The bound is a parameter of each item's key. */
function bucketRates(scope: Scope, query: ItemQuery, span: number, place = 1): readonly Value[] | Unknown {
  const findings = scope.survey({ query, measure: 'series', seconds: span });
  if (findings instanceof Unknown) return findings;
  return findings.flatMap(({ key, value }) => {
    const [series, bound = ''] = [value as Series, parseItemKey(key).parameters[place - 1]];
    const rate = counterRate({ series, start: 0, end: series.length }, scope.clock, span);
    return rate instanceof Unknown || boundOf(bound) instanceof Unknown ? [] : [bound, rate];
  });
}

function boundOf(operand: Value): number | Unknown {
  return typeof operand === 'string' && INFINITY.test(operand) ? Infinity : toNumber(operand);
}

/** Interpolates within the bucket that holds the quantile, as Prometheus does. */
function quantileOf(given: Value, pairs: readonly Value[]): Operand {
  const numbers = [toNumber(given), ...pairs.map((each, place) => (place % 2 === 0 ? boundOf(each) : toNumber(each)))];
  const unknown = numbers.find((each) => each instanceof Unknown);
  if (unknown) return unknown;
  const [quantile, ...flat] = numbers as [number, ...number[]];
  if (!(quantile >= 0 && quantile <= 1)) return new EvaluationError('a quantile is from 0 to 1');
  const byBound = groupBy(
    [...flat.keys()].filter((place) => place % 2 === 0),
    (place) => flat[place]!,
  );
  const bounds = [...byBound.keys()].sort((a, b) => a - b);
  if (bounds.length < 2 || bounds.at(-1) !== Infinity || flat.length % 2 === 1)
    return new EvaluationError('a histogram needs two buckets or more, the last of them "+Inf"');
  let highest = -Infinity;
  const counts = bounds.map(
    (bound) =>
      (highest = Math.max(
        highest,
        sum(byBound.get(bound)!, (place) => flat[place + 1]!),
      )),
  );
  if (highest <= 0) return -1;

  const rank = quantile * highest;
  const bucket = counts.findIndex((count) => count >= rank);
  if (bucket === bounds.length - 1) return bounds.at(-2)!;
  if (bucket === 0 && bounds[0]! <= 0) return bounds[0]!;
  const [low, below] = [bounds[bucket - 1] ?? 0, counts[bucket - 1] ?? 0];
  return finite(low + ((bounds[bucket]! - low) * (rank - below)) / (counts[bucket]! - below));
}

const ABOUT_QUANTILE = 'A quantile, from 0 to 1, of a cumulative histogram. -1 if that is empty.';

export const FOREACH = {
  avg_foreach: eachOver('The mean of each item that has values.', 'avg'),
  bucket_percentile: filter({
    about: 'A percentile of the histogram that `bucket_rate_foreach` gives.',
    parameters: [seconds, percentage],
    givesList: false,
    apply(scope, query, [span, share]) {
      const pairs = bucketRates(scope, query, span);
      return pairs instanceof Unknown ? pairs : quantileOf(share / 100, pairs);
    },
  }),
  bucket_rate_foreach: filter({
    about: "Each bucket's bound, which is that parameter of its key, and its rate.",
    parameters: [seconds, optional(wholeNumber('parameter', 1, 64))],
    givesList: true,
    apply: (scope, query, [span, place]) => bucketRates(scope, query, span, place),
  }),
  count_foreach: eachOver('The number of values of each item.', 'count'),
  exists_foreach: filter({
    about: '1 for each enabled item, supported or not.',
    parameters: [],
    givesList: true,
    apply: (scope, query) => measured(scope, { query, measure: 'exists', seconds: 0 }),
  }),
  histogram_quantile: {
    ...plain('quantile, bound, count, bound, count, …', ABOUT_QUANTILE, ([quantile, ...pairs]) =>
      quantileOf(quantile!, pairs),
    ),
    ...list('quantile, list', ABOUT_QUANTILE, (pairs, [quantile]) => quantileOf(quantile!, pairs)),
  },
  item_count: filter({
    about: 'The number of enabled items.',
    parameters: [],
    givesList: false,
    apply(scope, query) {
      const all = measured(scope, { query, measure: 'exists', seconds: 0 });
      return all instanceof Unknown ? all : all.length;
    },
  }),
  last_foreach: filter({
    about: 'The newest value of each item, however old. The time is ignored.',
    parameters: [optional(seconds)],
    givesList: true,
    apply: (scope, query, _, wantsText) =>
      measured(scope, { query, measure: wantsText ? 'last of any type' : 'last', seconds: 0 }),
  }),
  max_foreach: eachOver('The largest value of each item that has any.', 'max'),
  min_foreach: eachOver('The smallest value of each item that has any.', 'min'),
  sum_foreach: eachOver('The sum of each item that has values.', 'sum'),
};
