import { DAY, parseDuration } from '@tocsin/model';
import { range, sum } from '@tocsin/utils';
import { fromValue, toJson } from '../conversion.ts';
import { OverBudget, PythonError } from '../errors.ts';
import { calculate, compare, index } from '../operators.ts';
import type { Run } from '../run.ts';
import {
  asFloat,
  asInt,
  asText,
  call,
  type Callable,
  defined,
  Dict,
  Instance,
  isTrue,
  itemsOf,
  type Py,
} from '../values.ts';
import { extreme, keyed, total } from './builtins.ts';

const MAX_COUNT = 100_000;
const MAX_WEEKS = 52;
const WEEK = 7 * DAY;

function secondsOf(span: Py): number {
  const seconds = /^\d+[smhd]$/.test(asText(span)) && parseDuration(span as string);
  if (!seconds) throw new PythonError(`${JSON.stringify(span)} is not a span such as '5m'`);
  return seconds;
}

function counted(value: Py, most: number): number {
  if (asInt(value) < 0 || asInt(value) > most)
    throw new PythonError(`a count of ${asInt(value)} is not from 0 to ${most}`);
  return asInt(value);
}

/** Newest first. */
function lastValues(run: Run, count: Py): Py[] {
  if (counted(count, MAX_COUNT) === 0) return [];
  return run.around
    .last(asInt(count))
    .map((value) => fromValue(run, value))
    .reverse();
}

function valuesIn(run: Run, span: Py, key: Py): readonly Py[] {
  const { around } = run;
  return keyed(
    run,
    around.between(around.clock - secondsOf(span), around.clock).map((value) => fromValue(run, value)),
    key,
  );
}

function timeseries(ofNone: Py, reduce: (run: Run, values: readonly Py[]) => Py): Callable {
  return defined({ time_spec: undefined, key: null }, (run, { time_spec: span, key }) => {
    const values = valuesIn(run, span, key);
    return values.length === 0 ? ofNone : reduce(run, values);
  });
}

function percentile(values: readonly Py[], share: number): Py {
  if (!(share >= 0 && share <= 1)) throw new PythonError('a percentile is from 0 to 1');
  const sorted = values.toSorted((a, b) => asFloat(a) - asFloat(b));
  const place = (sorted.length - 1) * share;
  if (sorted.length === 0) return null;
  const [below, above] = [asFloat(sorted[Math.floor(place)]!), asFloat(sorted[Math.ceil(place)]!)];
  return place % 1 === 0 ? sorted[place]! : below + (above - below) * (place % 1);
}

const distance = defined({ weeks: 4n, bin_size: '1h', snap_to_bin: true, dict_extractor_path: '' }, (run, given) => {
  const { around } = run;
  const size = secondsOf(given.bin_size);
  const path = asText(given.dict_extractor_path).split('.').filter(Boolean);
  const extract = (value: Py): number => asFloat(path.reduce((inner, key) => index(run, inner, key), value));
  const end = isTrue(given.snap_to_bin) ? around.clock - (around.clock % size) + size - 1 : around.clock;
  const past = range(counted(given.weeks, MAX_WEEKS)).flatMap((week) =>
    around.between(end - size - (week + 1) * WEEK, end - (week + 1) * WEEK),
  );
  // A key that was missing at some time says nothing about it.
  const numbers = past.flatMap((value) => unlessRaised(() => [extract(fromValue(run, value))], []));
  if (numbers.length === 0) throw new PythonError('the past weeks have no values to compare with');
  const mean = sum(numbers, (each) => each) / numbers.length;
  const deviation = Math.sqrt(sum(numbers, (each) => (each - mean) ** 2) / numbers.length);
  const offset = (value: Py): number => (value instanceof Dict ? extract(value) : asFloat(value)) - mean;
  return new Instance({
    bin_mean: defined({}, () => mean),
    bin_standard_deviation: defined({}, () => deviation),
    absolute: defined({ value: undefined }, (_, { value }) => offset(value)),
    sigma: defined({ value: undefined }, (_, { value }) => offset(value) && offset(value) / deviation),
  });
});

function unlessRaised<T>(work: () => T, fallback: T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof PythonError && !(error instanceof OverBudget)) return fallback;
    throw error;
  }
}

export const HISTORY_METHOD_NAMES = ['distance', 'bin_mean', 'bin_standard_deviation', 'absolute', 'sigma'];

export const SERIES: Readonly<Record<string, Callable>> = {
  timeseries_avg: timeseries(null, (run, values) => asFloat(total(run, values)) / values.length),
  timeseries_delta: timeseries(0n, (run, values) => calculate(run, '-', values.at(-1)!, values[0]!)),
  timeseries_first: timeseries(null, (_, values) => values[0]!),
  timeseries_max: timeseries(null, (run, values) => extreme(run, 1, values)!),
  timeseries_median: timeseries(null, (_, values) => percentile(values, 0.5)),
  timeseries_min: timeseries(null, (run, values) => extreme(run, -1, values)!),
  timeseries_sum: timeseries(0n, total),
  timeseries_percentile: defined({ time_spec: undefined, percent: undefined, key: null }, (run, given) =>
    percentile(valuesIn(run, given.time_spec, given.key), asFloat(given.percent)),
  ),
  value_series: defined({ n: 1n }, (run, { n }) => lastValues(run, n)),
  alert_series: defined({ f: undefined, n: 1n }, (run, { f, n }) => {
    if (typeof f !== 'function') throw new PythonError('alert_series needs a function');
    const values = lastValues(run, n);
    return values.length > 0 && values.every((value) => unlessRaised(() => isTrue(call(run, f, [value])), true));
  }),
  monotonic: defined(
    { count: 2n, increasing: true, strictly: false, data: null },
    (run, { count, increasing, strictly, data }) => {
      const values = data === null ? lastValues(run, count) : itemsOf(run, data);
      const operator = (isTrue(increasing) ? '>' : '<') + (isTrue(strictly) ? '' : '=');
      return values.slice(1).every((older, place) => compare(run, operator, values[place]!, older));
    },
  ),
  capture(run, given, named) {
    if (given.length + named.size !== 1) throw new PythonError('capture takes one value');
    const [name, value] = [...named][0] ?? [`capture_${++run.captures}`, given[0]!];
    run.around.capture(name, toJson(run, value));
    return value;
  },
  entity_values: defined({}, (run) => run.around.entities().map(({ value }) => fromValue(run, value))),
  entity_results: defined({}, (run) =>
    run.around
      .entities()
      .map(({ value, ts }) => new Dict(run, Object.entries({ value: fromValue(run, value), ts, td: 0 }))),
  ),
  history: defined({}, () => new Instance({ distance })),
};
