import { MAX_UNSIGNED, numberToText, quote, type Value } from '@tocsin/model';
import { parseNumber } from './syntax/number.ts';

/** A result that is not known, with the reason. `1 or` and `0 and` overrule it. */
export class Unknown {
  constructor(readonly reason: string) {}
}

/** A mistake such as a division by zero. Nothing overrules it. */
export class EvaluationError extends Unknown {}

/** Not known yet, and no sign of trouble: a trigger stays as it is. */
export class Pending extends Unknown {}

export type Operand = Value | Unknown;

/** Numbers this close are equal, as in Zabbix. */
const EPSILON = 2.22e-16;

export function nearlyEqual(a: number, b: number): boolean {
  return Math.abs(a - b) <= EPSILON;
}

export function toNumber(operand: Operand): number | Unknown {
  if (typeof operand === 'number' || operand instanceof Unknown) return operand;
  const number = typeof operand === 'string' ? parseNumber(operand) : operand;
  return number === undefined ? new EvaluationError(`${quote(operand)} is not a number`) : Number(number);
}

export function toTruth(operand: Operand): boolean | Unknown {
  const number = toNumber(operand);
  return typeof number === 'number' ? !nearlyEqual(number, 0) : number;
}

export function finite(number: number): number | EvaluationError {
  return Number.isFinite(number) ? number : new EvaluationError('the result is not a finite number');
}

/** Of two operands, one at least unknown, the one that decides the result. */
export function worseOf(a: unknown, b: unknown): Unknown {
  if (a instanceof EvaluationError) return a;
  return b instanceof EvaluationError || !(a instanceof Unknown) ? (b as Unknown) : a;
}

export function toText(value: Value): string {
  return typeof value === 'string' ? value : numberToText(value);
}

/** Drops a fraction. */
export function toWhole(value: Value): bigint | Unknown {
  const number = typeof value === 'string' ? (parseNumber(value) ?? NaN) : value;
  if (!(number >= 0 && number <= MAX_UNSIGNED))
    return new EvaluationError(`${quote(value)} is not a number from 0 to 2^64-1`);
  return typeof number === 'bigint' ? number : BigInt(Math.trunc(number));
}
