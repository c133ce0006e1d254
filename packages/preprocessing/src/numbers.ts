import { MAX_UNSIGNED, narrow, type Value, ValueType } from '@tocsin/model';

export type Numeric = number | bigint;

export const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$/;
const INTEGER = /^\+?(\d+)(?:\.0*)?$/;
const MAX_NUMBER_LENGTH = 1024;
const ZERO = 0x30;
const POINT = 0x2e;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => 10 ** power);

/**
 * Nearly all values are up to 15 digits with at most one point. Those digits and the power of ten are exact
 * doubles, so their quotient is the correctly rounded value. NaN for any other text.
 */
function parseShort(text: string, allowPoint: boolean): number {
  if (text.length > 15) return NaN;
  let digits = 0;
  let point = -1;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (digit === POINT - ZERO && allowPoint && point === -1 && at > 0) point = at;
    else return NaN;
  }
  if (text.length === 0) return NaN;
  return point === -1 ? digits : digits / POWERS_OF_TEN[text.length - point - 1]!;
}

/** Strips the spaces, quotes and line ends that scripts print around numbers. Empty if the rest is too long. */
export function stripPadding(text: string, before = ' "', after = ' "\r\n'): string {
  let start = 0;
  let end = text.length;
  while (start < end && before.includes(text[start]!)) start++;
  while (end > start && after.includes(text[end - 1]!)) end--;
  return end - start > MAX_NUMBER_LENGTH ? '' : text.slice(start, end);
}

/** As in Zabbix, a decimal number may have only one pair of quotes, with nothing else inside them. */
function unquote(text: string): string {
  const stripped = stripPadding(text, ' ', ' \r\n');
  return stripped.startsWith('"') && stripped.endsWith('"') ? stripped.slice(1, -1) : stripped;
}

export function parseFloat64(text: string): number | undefined {
  const short = parseShort(text, true);
  if (!Number.isNaN(short)) return short;
  const stripped = unquote(text);
  const number = DECIMAL.test(stripped) ? Number(stripped) : NaN;
  return Number.isFinite(number) ? number : undefined;
}

export function parseUnsigned(text: string): Numeric | undefined {
  const short = parseShort(text, false);
  if (!Number.isNaN(short)) return short;
  const digits = INTEGER.exec(unquote(text))?.[1];
  return digits === undefined ? undefined : inUnsignedRange(BigInt(digits));
}

export function inUnsignedRange(integer: bigint): Numeric | undefined {
  return integer >= 0n && integer <= MAX_UNSIGNED ? narrow(integer) : undefined;
}

/** Drops a fraction, and the sign of -0. */
export function toUnsigned(number: Numeric): Numeric | undefined {
  if (typeof number === 'bigint') return inUnsignedRange(number);
  if (!(number >= 0 && number < 2 ** 64)) return undefined;
  return number <= Number.MAX_SAFE_INTEGER ? Math.abs(Math.trunc(number)) : BigInt(number);
}

export function parseNumeric(value: Value): Numeric | undefined {
  return typeof value === 'string' ? (parseUnsigned(value) ?? parseFloat64(value)) : value;
}

/**
 * Arithmetic steps compute in the item's own type; for a text item, in the type that the value looks like. A number that
 * an unsigned item cannot hold stays a float, since a step may yet bring it into range.
 */
export function operandFor(valueType: ValueType, value: Value): Numeric | undefined {
  if (valueType === ValueType.float) return typeof value === 'string' ? parseFloat64(value) : Number(value);
  const number = parseNumeric(value);
  return number !== undefined && valueType === ValueType.unsigned ? (toUnsigned(number) ?? number) : number;
}

/** Whether a step computes with this value, whose `operandFor` is given, as an unsigned integer. See `handOn`. */
export function isUnsignedOperand(valueType: ValueType, value: Value, operand: Numeric): boolean {
  if (valueType === ValueType.float) return false;
  if (valueType === ValueType.unsigned) return operand >= 0 && operand < 2 ** 64;
  return typeof value === 'string' && parseUnsigned(value) !== undefined;
}
