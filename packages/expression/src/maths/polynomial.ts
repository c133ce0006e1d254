import { range } from '@tocsin/utils';
import { mean, type Numbers } from './statistics.ts';

/** The coefficients, from the constant term up. */
export type Polynomial = readonly number[];

export function valueAt(polynomial: Polynomial, x: number): number {
  return polynomial.reduceRight((value, coefficient) => value * x + coefficient, 0);
}

export function derivative(polynomial: Polynomial): Polynomial {
  return polynomial.slice(1).map((coefficient, power) => coefficient * (power + 1));
}

export function integral(polynomial: Polynomial): Polynomial {
  return [0, ...polynomial.map((coefficient, power) => coefficient / (power + 1))];
}

/**
 * The roots in a range, ascending. Between two roots of the derivative lies one root at most, which bisection
 * finds.
 */
export function rootsIn(coefficients: Polynomial, from: number, till: number): number[] {
  const polynomial = coefficients.slice(0, coefficients.findLastIndex(Boolean) + 1);
  if (polynomial.length < 2) return [];
  const bound = 1 + Math.max(...polynomial.map((coefficient) => Math.abs(coefficient / polynomial.at(-1)!)));
  const ends = [from, ...rootsIn(derivative(polynomial), from, till), Math.max(from, Math.min(till, bound))];
  const signAt = (x: number): number => Math.sign(valueAt(polynomial, x));
  return ends.slice(1).flatMap((high, index) => {
    let low = ends[index]!;
    const sign = signAt(low);
    if (sign === signAt(high)) return [];
    for (let middle = low / 2 + high / 2; middle > low && middle < high; middle = low / 2 + high / 2) {
      if (signAt(middle) === sign) low = middle;
      else high = middle;
    }
    return high;
  });
}

/** Fits by least squares. The xs should lie between -1 and 1, which keeps the equations well-conditioned. */
export function fitPolynomial(xs: Numbers, ys: Numbers, degree: number): Polynomial {
  const size = degree + 1;
  // Relative to the mean, constant data gives a slope of exactly zero.
  const centre = ys.every((y) => y === ys[0]) ? ys[0]! : mean(ys);
  const powers = new Float64Array(2 * size);
  const products = new Float64Array(size);
  xs.forEach((x, index) => {
    let term = 1;
    for (let power = 0; power <= 2 * degree; power++) {
      powers[power]! += term;
      if (power < size) products[power]! += term * (ys[index]! - centre);
      term *= x;
    }
  });
  const rows = range(size).map((row) => [...powers.subarray(row, row + size), products[row]!]);
  for (const [column, pivot] of rows.entries()) {
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[column]! / pivot[column]!;
      pivot.forEach((cell, index) => (row[index]! -= factor * cell));
    }
  }
  return rows.map((row, power) => row[size]! / row[power]! + (power === 0 ? centre : 0));
}
