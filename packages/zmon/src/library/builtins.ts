import { toText } from '../conversion.ts';
import { PythonError } from '../errors.ts';
import { calculate } from '../operators.ts';
import { ELEMENT_BYTES, type Evaluation } from '../evaluation.ts';
import {
  asFloat,
  asInt,
  call,
  type Callable,
  defineFunction,
  isTrue,
  itemsOf,
  numeric,
  order,
  type PyValue,
} from '../values.ts';

const FLOAT = /^[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)$/i;

/** Applies a `key=` function to each item. A key of `None` leaves the items unchanged. */
export function applyKey(evaluation: Evaluation, items: readonly PyValue[], key: PyValue): readonly PyValue[] {
  return key === null ? items : items.map((item) => call(evaluation, key, [item]));
}

/** The item with the largest key if `sign` is 1, or with the smallest if it is -1. */
export function extreme(
  evaluation: Evaluation,
  sign: 1 | -1,
  items: readonly PyValue[],
  keys = items,
): PyValue | undefined {
  let best = 0;
  for (let index = 1; index < keys.length; index++)
    if (sign * order(evaluation, keys[index]!, keys[best]!) > 0) best = index;
  return items[best];
}

export function total(evaluation: Evaluation, items: readonly PyValue[], start: PyValue = 0n): PyValue {
  return items.reduce((sum, item) => calculate(evaluation, '+', sum, item), start);
}

function minOrMax(sign: 1 | -1): Callable {
  return (evaluation, args, kwargs) => {
    const items = args.length === 1 ? itemsOf(evaluation, args[0]!) : args;
    const unexpected = [...kwargs.keys()].find((name) => name !== 'key' && name !== 'default');
    if (unexpected) throw new PythonError(`the argument ${unexpected} is unexpected`);
    const best =
      items.length > 0
        ? extreme(evaluation, sign, items, applyKey(evaluation, items, kwargs.get('key') ?? null))
        : kwargs.get('default');
    if (best === undefined) throw new PythonError('min() or max() got an empty sequence');
    return best;
  };
}

/** Rounds halves to the even neighbour, as Python does. */
function round(number: number, digits: number): number {
  if (!Number.isFinite(number) || digits > 100 || Math.abs(number) >= 1e21) return number;
  const scaled = number * 10 ** digits;
  const isHalf = digits < 0 ? Math.abs(scaled % 1) === 0.5 : Math.abs((number * 2 ** (digits + 1)) % 2) === 1;
  if (digits >= 0 && !isHalf) return Number(number.toFixed(digits));
  const integer = isHalf ? 2 * Math.round(scaled / 2) : Math.round(scaled);
  return digits < 0 ? integer * 10 ** -digits : integer / 10 ** digits;
}

function toInt(value: PyValue): bigint {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'string' && /^\s*[+-]?\d{1,1000}\s*$/.test(value)) return BigInt(value);
  if (typeof value === 'string' || !Number.isFinite(asFloat(value)))
    throw new PythonError(`${JSON.stringify(String(value as string).slice(0, 100))} is not an int`);
  return BigInt(Math.trunc(asFloat(value)));
}

function toFloat(value: PyValue): number {
  if (typeof value !== 'string') return asFloat(value);
  if (value.length > 1000 || !FLOAT.test(value.trim()))
    throw new PythonError(`${JSON.stringify(value.slice(0, 100))} is not a float`);
  return Number(value.replace(/inf(inity)?/i, 'Infinity'));
}

export const BUILTINS: Readonly<Record<string, Callable>> = {
  abs: defineFunction({ x: undefined }, (evaluation, { x }) =>
    asFloat(x) < 0 ? calculate(evaluation, '-', 0n, x) : numeric(x)!,
  ),
  all: defineFunction({ iterable: undefined }, (evaluation, { iterable }) =>
    itemsOf(evaluation, iterable).every(isTrue),
  ),
  any: defineFunction({ iterable: undefined }, (evaluation, { iterable }) =>
    itemsOf(evaluation, iterable).some(isTrue),
  ),
  bool: defineFunction({ x: false }, (_, { x }) => isTrue(x)),
  float: defineFunction({ x: 0 }, (_, { x }) => toFloat(x)),
  int: defineFunction({ x: 0n }, (_, { x }) => toInt(x)),
  len: defineFunction({ obj: undefined }, (evaluation, { obj }) => BigInt(itemsOf(evaluation, obj).length)),
  max: minOrMax(1),
  min: minOrMax(-1),
  round: defineFunction({ number: undefined, ndigits: null }, (_, { number, ndigits }) => {
    const digits = ndigits === null ? 0 : Math.max(-300, asInt(ndigits));
    if (typeof number === 'bigint' && digits >= 0) return number;
    const rounded = round(asFloat(number), digits);
    return ndigits === null || typeof number !== 'number' ? toInt(rounded) : rounded;
  }),
  sorted: defineFunction(
    { iterable: undefined, key: null, reverse: false },
    (evaluation, { iterable, key, reverse }) => {
      const items = itemsOf(evaluation, iterable);
      const keys = applyKey(evaluation, items, key);
      const sign = isTrue(reverse) ? -1 : 1;
      evaluation.allocate(items.length * ELEMENT_BYTES);
      return [...items.keys()]
        .sort((a, b) => sign * order(evaluation, keys[a]!, keys[b]!))
        .map((index) => items[index]!);
    },
  ),
  str: defineFunction({ object: '' }, (evaluation, { object }) => toText(evaluation, object)),
  sum: defineFunction({ iterable: undefined, start: 0n }, (evaluation, { iterable, start }) =>
    total(evaluation, itemsOf(evaluation, iterable), start),
  ),
};
