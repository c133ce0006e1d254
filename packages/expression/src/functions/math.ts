import { EvaluationError, finite, nearlyEqual, type Operand } from '../operand.ts';
import { ofNumbers, type Overloads, plain } from './declaration.ts';

function numeric(operands: string, about: string, compute: (a: number, b: number) => number): Overloads {
  return plain(
    operands,
    about,
    ofNumbers(([a, b]) => finite(compute(a!, b!))),
  );
}

function rounding(about: string, toInteger: (number: number) => number): Overloads {
  const compute = ([number, places]: number[]): Operand =>
    Number.isInteger(places) && places! >= 0
      ? finite((Math.sign(number!) * toInteger(Math.abs(number!) * 10 ** places!)) / 10 ** places!)
      : new EvaluationError('the decimal places must be an integer of 0 or more');
  return plain('number, places', about, ofNumbers(compute));
}

export const MATH = {
  abs: numeric('number', 'The absolute value of the number.', Math.abs),
  acos: numeric('number', 'The arc cosine, in radians.', Math.acos),
  asin: numeric('number', 'The arc sine, in radians.', Math.asin),
  atan: numeric('number', 'The arc tangent, in radians.', Math.atan),
  atan2: numeric('y, x', 'The angle from the positive x axis to the point (x, y), in radians.', (y, x) =>
    nearlyEqual(y, 0) && nearlyEqual(x, 0) ? NaN : Math.atan2(y, x),
  ),
  cbrt: numeric('number', 'The cube root.', Math.cbrt),
  ceil: numeric('number', 'The number rounded up to an integer.', Math.ceil),
  cos: numeric('radians', 'The cosine.', Math.cos),
  cosh: numeric('number', 'The hyperbolic cosine.', Math.cosh),
  cot: numeric('radians', 'The cotangent.', (angle) => 1 / Math.tan(angle)),
  degrees: numeric('radians', 'An angle converted from radians to degrees.', (angle) => (angle * 180) / Math.PI),
  e: numeric('', "Euler's number, about 2.718.", () => Math.E),
  exp: numeric('number', "Euler's number raised to the power of `number`.", Math.exp),
  expm1: numeric(
    'number',
    "Euler's number raised to the power of `number`, minus 1. Accurate for numbers near 0.",
    Math.expm1,
  ),
  floor: numeric('number', 'The number rounded down to an integer.', Math.floor),
  log: numeric('number', 'The natural logarithm.', Math.log),
  log10: numeric('number', 'The base-10 logarithm.', Math.log10),
  mod: numeric(
    'number, divisor',
    'The remainder of dividing `number` by `divisor`. It has the sign of `number`.',
    (a, b) => a % b,
  ),
  pi: numeric('', 'The constant π, about 3.142.', () => Math.PI),
  power: numeric('base, exponent', '`base` raised to the power of `exponent`.', Math.pow),
  radians: numeric('degrees', 'An angle converted from degrees to radians.', (angle) => (angle * Math.PI) / 180),
  rand: numeric('', 'A random integer from 0 to 2^31-1.', () => Math.floor(Math.random() * 2 ** 31)),
  round: rounding('The number rounded to `places` decimal places. Halves are rounded away from zero.', Math.round),
  signum: numeric('number', '-1 for a negative number, 0 for zero, and 1 for a positive number.', Math.sign),
  sin: numeric('radians', 'The sine.', Math.sin),
  sinh: numeric('number', 'The hyperbolic sine.', Math.sinh),
  sqrt: numeric('number', 'The square root.', Math.sqrt),
  tan: numeric('radians', 'The tangent.', Math.tan),
  truncate: rounding('The number cut off after `places` decimal places, without rounding.', Math.trunc),
};
