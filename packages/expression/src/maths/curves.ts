import { derivative, fitPolynomial, integral, rootsIn, valueAt } from './polynomial.ts';
import type { Numbers } from './statistics.ts';

export const FITS = [
  'linear',
  'polynomial1',
  'polynomial2',
  'polynomial3',
  'polynomial4',
  'polynomial5',
  'polynomial6',
  'exponential',
  'logarithmic',
  'power',
] as const;
export type Fit = (typeof FITS)[number];

/** A function of time. It gives NaN where it is not defined. */
export interface Curve {
  at(time: number): number;
  mean(from: number, till: number): number;
  turningPoints(from: number, till: number): number[];
  /** When it first has a value, after `from`. */
  reaches(value: number, from: number): number | undefined;
}

export const isAlwaysPositive = (fit: Fit): boolean => fit === 'exponential' || fit === 'power';

/** Each fit is a polynomial, once the times, the values or both are on a logarithmic scale. Times must be positive. */
export function fitCurve(fit: Fit, times: Numbers, values: Numbers): Curve | undefined {
  const degree = Number(/\d/.exec(fit) ?? 1);
  const same = (number: number): number => number;
  const scales = (isLogarithmic: boolean): [typeof same, typeof same] =>
    isLogarithmic ? [Math.log, Math.exp] : [same, same];
  const [[ofTime, toTime], [ofValue, toValue]] = [
    scales(fit === 'logarithmic' || fit === 'power'),
    scales(isAlwaysPositive(fit)),
  ];
  const [first, last] = [ofTime(times[0]!), ofTime(times.at(-1)!)];
  const [middle, half] = [(first + last) / 2, (last - first) / 2];
  const toX = (time: number): number => (ofTime(time) - middle) / half;
  const fromX = (x: number): number => toTime(x * half + middle);

  const polynomial = fitPolynomial(times.map(toX), values.map(ofValue), degree);
  if (times.length <= degree || !polynomial.every(Number.isFinite)) return undefined;
  const at = (time: number): number => toValue(valueAt(polynomial, toX(time)));
  const slope = polynomial[1]! / half;

  function area(time: number): number {
    if (fit === 'exponential') return slope === 0 ? at(time) * time : at(time) / slope;
    if (fit === 'logarithmic') return time * (at(time) - slope);
    if (fit === 'power') return slope === -1 ? time * at(time) * Math.log(time) : (time * at(time)) / (slope + 1);
    return half * valueAt(integral(polynomial), toX(time));
  }

  return {
    at,
    mean: (from, till) => (from === till ? at(from) : (area(till) - area(from)) / (till - from)),
    turningPoints: (from, till) => rootsIn(derivative(polynomial), toX(from), toX(till)).map(fromX),
    reaches: (value, from) =>
      rootsIn(polynomial.with(0, polynomial[0]! - ofValue(value)), toX(from), Infinity).map(fromX)[0],
  };
}
