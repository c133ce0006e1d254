import {
  EvaluationError,
  finite,
  nearlyEqual,
  type Operand,
  toNumber,
  toOperatorNumber,
  toTruth,
  Unknown,
  worseOf,
} from './operand.ts';
import type { BinaryOperator, Unary } from './syntax/tree.ts';

type Binary = (left: Operand, right: Operand) => Operand;

function numeric(apply: (a: number, b: number) => Operand): Binary {
  return (left, right) => {
    if (typeof left === 'number' && typeof right === 'number') return apply(left, right);
    if (left instanceof Unknown || right instanceof Unknown) return worseOf(left, right);
    const a = toOperatorNumber(left);
    const b = toOperatorNumber(right);
    return typeof a === 'number' && typeof b === 'number' ? apply(a, b) : worseOf(a, b);
  };
}

/** One operand that is `decisive` settles the result, even if the other is unknown. */
function logical(decisive: boolean): Binary {
  return (left, right) => {
    const a = toTruth(left);
    const b = toTruth(right);
    if (a instanceof EvaluationError || b instanceof EvaluationError) {
      // As with other operators, an unknown operand comes before a string that is no number.
      return left instanceof Unknown || right instanceof Unknown ? worseOf(left, right) : worseOf(a, b);
    }
    if (a === decisive || b === decisive) return Number(decisive);
    return a instanceof Unknown || b instanceof Unknown ? worseOf(a, b) : Number(!decisive);
  };
}

function equality(expected: boolean): Binary {
  return (left, right) => {
    if (left instanceof Unknown || right instanceof Unknown) return worseOf(left, right);
    return Number(areEqual(left, right) === expected);
  };
}

/** Compares as numbers if both operands are numeric, and otherwise as strings. */
function areEqual(left: Exclude<Operand, Unknown>, right: Exclude<Operand, Unknown>): boolean {
  if (typeof left === 'bigint' && typeof right === 'bigint') return left === right;
  const a = toNumber(left);
  const b = toNumber(right);
  return typeof a === 'number' && typeof b === 'number' ? nearlyEqual(a, b) : left === right;
}

export const BINARY: Readonly<Record<BinaryOperator, Binary>> = {
  or: logical(true),
  and: logical(false),
  '=': equality(true),
  '<>': equality(false),
  '<': numeric((a, b) => Number(a < b && !nearlyEqual(a, b))),
  '<=': numeric((a, b) => Number(a < b || nearlyEqual(a, b))),
  '>': numeric((a, b) => Number(a > b && !nearlyEqual(a, b))),
  '>=': numeric((a, b) => Number(a > b || nearlyEqual(a, b))),
  '+': numeric((a, b) => finite(a + b)),
  '-': numeric((a, b) => finite(a - b)),
  '*': numeric((a, b) => finite(a * b)),
  '/': numeric((a, b) => (nearlyEqual(b, 0) ? new EvaluationError('division by zero') : finite(a / b))),
};

export const UNARY: Readonly<Record<Unary['operator'], (operand: Operand) => Operand>> = {
  '-': (operand) => BINARY['-'](0, operand),
  not: (operand) => {
    const truth = toTruth(operand);
    return typeof truth === 'boolean' ? Number(!truth) : truth;
  },
};
