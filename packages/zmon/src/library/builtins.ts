import { toText } from '../conversion.ts';
import { PythonError } from '../errors.ts';
import { calculate } from '../operators.ts';
import { ELEMENT_BYTES, type Run } from '../run.ts';
import { asFloat, asInt, call, type Callable, defined, isTrue, itemsOf, numeric, order, type Py } from '../values.ts';

const FLOAT = /^[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)$/i;

export function keyed(run: Run, items: readonly Py[], key: Py): readonly Py[] {
  return key === null ? items : items.map((item) => call(run, key, [item]));
}

export function extreme(run: Run, sign: 1 | -1, items: readonly Py[], keys = items): Py | undefined {
  let best = 0;
  for (let index = 1; index < keys.length; index++) if (sign * order(run, keys[index]!, keys[best]!) > 0) best = index;
  return items[best];
}

export function total(run: Run, items: readonly Py[], start: Py = 0n): Py {
  return items.reduce((sum, item) => calculate(run, '+', sum, item), start);
}

function choosing(sign: 1 | -1): Callable {
  return (run, given, named) => {
    const items = given.length === 1 ? itemsOf(run, given[0]!) : given;
    const stray = [...named.keys()].find((name) => name !== 'key' && name !== 'default');
    if (stray) throw new PythonError(`the argument ${stray} is unexpected`);
    const best =
      items.length > 0 ? extreme(run, sign, items, keyed(run, items, named.get('key') ?? null)) : named.get('default');
    if (best === undefined) throw new PythonError('there is nothing to choose from');
    return best;
  };
}

/** Halves go to the even neighbour. */
function round(number: number, digits: number): number {
  if (!Number.isFinite(number) || digits > 100 || Math.abs(number) >= 1e21) return number;
  const scaled = number * 10 ** digits;
  const isHalf = digits < 0 ? Math.abs(scaled % 1) === 0.5 : Math.abs((number * 2 ** (digits + 1)) % 2) === 1;
  if (digits >= 0 && !isHalf) return Number(number.toFixed(digits));
  const whole = isHalf ? 2 * Math.round(scaled / 2) : Math.round(scaled);
  return digits < 0 ? whole * 10 ** -digits : whole / 10 ** digits;
}

function toInt(value: Py): bigint {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'string' && /^\s*[+-]?\d{1,1000}\s*$/.test(value)) return BigInt(value);
  if (typeof value === 'string' || !Number.isFinite(asFloat(value)))
    throw new PythonError(`${JSON.stringify(String(value as string).slice(0, 100))} is not an int`);
  return BigInt(Math.trunc(asFloat(value)));
}

function toFloat(value: Py): number {
  if (typeof value !== 'string') return asFloat(value);
  if (value.length > 1000 || !FLOAT.test(value.trim()))
    throw new PythonError(`${JSON.stringify(value.slice(0, 100))} is not a float`);
  return Number(value.replace(/inf(inity)?/i, 'Infinity'));
}

export const BUILTINS: Readonly<Record<string, Callable>> = {
  abs: defined({ x: undefined }, (run, { x }) => (asFloat(x) < 0 ? calculate(run, '-', 0n, x) : numeric(x)!)),
  all: defined({ iterable: undefined }, (run, { iterable }) => itemsOf(run, iterable).every(isTrue)),
  any: defined({ iterable: undefined }, (run, { iterable }) => itemsOf(run, iterable).some(isTrue)),
  bool: defined({ x: false }, (_, { x }) => isTrue(x)),
  float: defined({ x: 0 }, (_, { x }) => toFloat(x)),
  int: defined({ x: 0n }, (_, { x }) => toInt(x)),
  len: defined({ obj: undefined }, (run, { obj }) => BigInt(itemsOf(run, obj).length)),
  max: choosing(1),
  min: choosing(-1),
  round: defined({ number: undefined, ndigits: null }, (_, { number, ndigits }) => {
    const digits = ndigits === null ? 0 : Math.max(-300, asInt(ndigits));
    if (typeof number === 'bigint' && digits >= 0) return number;
    const rounded = round(asFloat(number), digits);
    return ndigits === null || typeof number !== 'number' ? toInt(rounded) : rounded;
  }),
  sorted: defined({ iterable: undefined, key: null, reverse: false }, (run, { iterable, key, reverse }) => {
    const items = itemsOf(run, iterable);
    const [keys, sign] = [keyed(run, items, key), isTrue(reverse) ? -1 : 1];
    run.allocate(items.length * ELEMENT_BYTES);
    return [...items.keys()].sort((a, b) => sign * order(run, keys[a]!, keys[b]!)).map((index) => items[index]!);
  }),
  str: defined({ object: '' }, (run, { object }) => toText(run, object)),
  sum: defined({ iterable: undefined, start: 0n }, (run, { iterable, start }) =>
    total(run, itemsOf(run, iterable), start),
  ),
};
