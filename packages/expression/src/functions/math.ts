import { EvaluationError, finite, nearlyEqual, type Operand } from '../operand.ts';
import { type Forms, ofNumbers, plain } from './declaration.ts';

function numeric(operands: string, about: string, compute: (a: number, b: number) => number): Forms {
  return plain(
    operands,
    about,
    ofNumbers(([a, b]) => finite(compute(a!, b!))),
  );
}

function toPlaces(about: string, whole: (number: number) => number): Forms {
  const compute = ([number, places]: number[]): Operand =>
    Number.isInteger(places) && places! >= 0
      ? finite((Math.sign(number!) * whole(Math.abs(number!) * 10 ** places!)) / 10 ** places!)
      : new EvaluationError('the decimal places must be a whole number from 0');
  return plain('number, places', about, ofNumbers(compute));
}

export const MATH = {
  abs: numeric('number', 'The number without its sign.', Math.abs),
  acos: numeric('number', 'The arc cosine, in radians.', Math.acos),
  asin: numeric('number', 'The arc sine.', Math.asin),
  atan: numeric('number', 'The arc tangent.', Math.atan),
  atan2: numeric('y, x', 'The angle of a point.', (y, x) =>
    nearlyEqual(y, 0) && nearlyEqual(x, 0) ? NaN : Math.atan2(y, x),
  ),
  cbrt: numeric('number', 'The cube root.', Math.cbrt),
  ceil: numeric('number', 'Rounded up.', Math.ceil),
  cos: numeric('radians', 'The cosine.', Math.cos),
  cosh: numeric('number', 'The hyperbolic cosine.', Math.cosh),
  cot: numeric('radians', 'The cotangent.', (angle) => 1 / Math.tan(angle)),
  degrees: numeric('radians', 'The angle in degrees.', (angle) => (angle * 180) / Math.PI),
  e: numeric('', "Euler's number.", () => Math.E),
  exp: numeric('number', 'e to that power.', Math.exp),
  expm1: numeric('number', 'The same less 1, and exact near 0.', Math.expm1),
  floor: numeric('number', 'Rounded down.', Math.floor),
  log: numeric('number', 'The natural logarithm.', Math.log),
  log10: numeric('number', 'The decimal logarithm.', Math.log10),
  mod: numeric('number, divisor', 'The remainder, with the sign of the number.', (a, b) => a % b),
  pi: numeric('', 'π.', () => Math.PI),
  power: numeric('base, exponent', 'The power.', Math.pow),
  radians: numeric('degrees', 'The angle in radians.', (angle) => (angle * Math.PI) / 180),
  rand: numeric('', 'A random whole number below 2^31.', () => Math.floor(Math.random() * 2 ** 31)),
  round: toPlaces('Rounded, with halves away from zero.', Math.round),
  signum: numeric('number', '-1, 0 or 1.', Math.sign),
  sin: numeric('radians', 'The sine.', Math.sin),
  sinh: numeric('number', 'The hyperbolic sine.', Math.sinh),
  sqrt: numeric('number', 'The square root.', Math.sqrt),
  tan: numeric('radians', 'The tangent.', Math.tan),
  truncate: toPlaces('Cut after so many decimal places.', Math.trunc),
};
