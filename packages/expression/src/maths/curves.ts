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
  /** The first time after `from` at which the curve has this value. */
  reaches(value: number, from: number): number | undefined;
}

export const isAlwaysPositive = (fit: Fit): boolean => fit === 'exponential' || fit === 'power';

/** Each fit is a polynomial, once the times, the values or both are on a logarithmic scale. Times must be positive. */
export function fitCurve(fit: Fit, times: Numbers, values: Numbers): Curve | undefined {
  const degree = Number(/\d/.exec(fit) ?? 1);
  const identity = (number: number): number => number;
  const scales = (isLogarithmic: boolean): [typeof identity, typeof identity] =>
    isLogarithmic ? [Math.log, Math.exp] : [identity, identity];
  const [scaleTime, unscaleTime] = scales(fit === 'logarithmic' || fit === 'power');
  const [scaleValue, unscaleValue] = scales(isAlwaysPositive(fit));
  const first = scaleTime(times[0]!);
  const last = scaleTime(times.at(-1)!);
  const middle = (first + last) / 2;
  const half = (last - first) / 2;
  const toX = (time: number): number => (scaleTime(time) - middle) / half;
  const fromX = (x: number): number => unscaleTime(x * half + middle);

  const polynomial = fitPolynomial(times.map(toX), values.map(scaleValue), degree);
  if (times.length <= degree || !polynomial.every(Number.isFinite)) return undefined;
  const at = (time: number): number => unscaleValue(valueAt(polynomial, toX(time)));
  const slope = polynomial[1]! / half;

  function antiderivative(time: number): number {
    if (fit === 'exponential') return slope === 0 ? at(time) * time : at(time) / slope;
    if (fit === 'logarithmic') return time * (at(time) - slope);
    if (fit === 'power') return slope === -1 ? time * at(time) * Math.log(time) : (time * at(time)) / (slope + 1);
    return half * valueAt(integral(polynomial), toX(time));
  }

  return {
    at,
    mean: (from, till) => (from === till ? at(from) : (antiderivative(till) - antiderivative(from)) / (till - from)),
    turningPoints: (from, till) => rootsIn(derivative(polynomial), toX(from), toX(till)).map(fromX),
    reaches: (value, from) =>
      rootsIn(polynomial.with(0, polynomial[0]! - scaleValue(value)), toX(from), Infinity).map(fromX)[0],
  };
}
