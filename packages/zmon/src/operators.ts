import { formatted, represent } from './conversion.ts';
import { OverBudget, PythonError } from './errors.ts';
import { ELEMENT_BYTES, type Run } from './run.ts';
import {
  areEqual,
  asInt,
  contains,
  Dict,
  isList,
  itemsOf,
  numeric,
  order,
  type Py,
  PySet,
  sequenceOf,
  Tuple,
  typeName,
  wrongType,
} from './values.ts';

const MAX_INT_BITS = 4096n;
const INT_LIMIT = 2n ** MAX_INT_BITS;

export function compare(run: Run, operator: string, a: Py, b: Py): boolean {
  if (operator === 'in' || operator === 'not in') return contains(run, b, a) === (operator === 'in');
  if (operator === 'is' || operator === 'is not') return (a === b) === (operator === 'is');
  if (operator === '==' || operator === '!=') return areEqual(run, a, b) === (operator === '==');
  const [low, high] = operator.startsWith('<') ? [a, b] : [b, a];
  const mayEqual = operator.endsWith('=');
  if (low instanceof PySet && high instanceof PySet) {
    return (
      itemsOf(run, low).every((member) => contains(run, high, member)) &&
      (mayEqual || low.members.size < high.members.size)
    );
  }
  return mayEqual ? order(run, low, high) <= 0 : order(run, low, high) < 0;
}

export function calculate(run: Run, operator: string, a: Py, b: Py): Py {
  const [x, y] = [numeric(a), numeric(b)];
  const result = x === undefined || y === undefined ? combine(run, operator, a, b) : arithmetic(operator, x, y);
  if (result === undefined) throw new PythonError(`cannot apply ${operator} to ${typeName(a)} and ${typeName(b)}`);
  if (typeof result === 'bigint' && (result > INT_LIMIT || result < -INT_LIMIT)) throw tooLarge();
  return result;
}

function tooLarge(): OverBudget {
  return new OverBudget(`an int has ${MAX_INT_BITS} bits at most`);
}

function arithmetic(operator: string, x: bigint | number, y: bigint | number): Py | undefined {
  const [a, b] = [Number(x), Number(y)];
  if (['/', '//', '%'].includes(operator) ? b === 0 : operator === '**' && a === 0 && b < 0)
    throw new PythonError('division by zero');
  if (typeof x === 'bigint' && typeof y === 'bigint' && operator !== '/' && !(operator === '**' && y < 0n))
    return ofInts(operator, x, y);
  const remainder = a % b !== 0 && a % b < 0 !== b < 0 ? (a % b) + b : a % b;
  return {
    '+': a + b,
    '-': a - b,
    '*': a * b,
    '/': a / b,
    '//': Math.round((a - remainder) / b),
    '%': remainder,
    '**': a ** b,
  }[operator];
}

function ofInts(operator: string, a: bigint, b: bigint): bigint {
  if ((operator === '<<' || operator === '>>') && b < 0n) throw new PythonError('a shift cannot be negative');
  if (
    operator === '<<'
      ? b > MAX_INT_BITS
      : operator === '**' && Math.log2(Math.abs(Number(a))) * Number(b) > MAX_INT_BITS
  )
    throw tooLarge();
  switch (operator) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      return a * b;
    case '//':
      return (a - ofInts('%', a, b)) / b;
    case '%':
      return ((a % b) + b) % b;
    case '**':
      return a ** b;
    case '<<':
      return a << b;
    case '>>':
      return a >> b;
    default:
      return operator === '&' ? a & b : operator === '|' ? a | b : a ^ b;
  }
}

function combine(run: Run, operator: string, a: Py, b: Py): Py | undefined {
  if (a instanceof PySet && b instanceof PySet) return ofSets(run, operator, a, b);
  if (operator === '%' && typeof a === 'string') return interpolate(run, a, b instanceof Tuple ? [...b.items] : [b]);
  if (operator === '*') return typeof numeric(a) === 'bigint' ? repeat(run, b, a) : repeat(run, a, b);
  if (operator !== '+' || typeName(a) !== typeName(b)) return undefined;
  if (typeof a === 'string') {
    run.allocate(a.length + (b as string).length);
    return a + (b as string);
  }
  const [these, those] = [sequenceOf(a), sequenceOf(b)];
  if (!these || !those) return undefined;
  run.allocate((these.length + those.length) * ELEMENT_BYTES);
  return like(a, these.concat(those));
}

function like(model: Py, items: readonly Py[]): Py {
  return typeof model === 'string' ? (items as string[]).join('') : isList(model) ? items : new Tuple(items);
}

function repeat(run: Run, value: Py, times: Py): Py | undefined {
  const items = typeof value === 'string' ? value : sequenceOf(value);
  if (items === undefined) return undefined;
  const length = items.length * Math.max(0, Math.min(asInt(times), Number.MAX_SAFE_INTEGER));
  run.allocate(length * (typeof items === 'string' ? 1 : ELEMENT_BYTES));
  if (typeof items === 'string') return ''.padEnd(length, items);
  return like(
    value,
    Array.from({ length }, (_, place) => items[place % items.length]!),
  );
}

function ofSets(run: Run, operator: string, a: PySet, b: PySet): Py | undefined {
  const keeps = ([inA, inB]: boolean[]): boolean | undefined =>
    ({ '|': true, '&': inA && inB, '-': !inB, '^': inA !== inB })[operator];
  if (!'|&-^'.includes(operator)) return undefined;
  return new PySet(
    run,
    [...itemsOf(run, a), ...itemsOf(run, b)].filter((member) => keeps([a, b].map((set) => contains(run, set, member)))),
  );
}

function interpolate(run: Run, template: string, values: Py[]): string {
  run.allocate(template.length);
  const text = template.replace(/%([\d.]*[a-z%])/g, (_, specification: string) => {
    if (specification === '%') return '%';
    if (values.length === 0) throw new PythonError('the format has too few values');
    const part = formatted(run, values.shift()!, specification);
    run.allocate(part.length);
    return part;
  });
  if (values.length > 0) throw new PythonError('the format has too many values');
  return text;
}

function indexable(run: Run, value: Py): readonly Py[] {
  const items = typeof value === 'string' ? itemsOf(run, value) : sequenceOf(value);
  if (!items) throw wrongType('something with an index', value);
  return items;
}

export function index(run: Run, container: Py, key: Py): Py {
  const found = container instanceof Dict ? container.get(run, key) : indexable(run, container).at(asInt(key));
  if (found === undefined)
    throw new PythonError(`the ${typeName(container)} has nothing at ${represent(run, key).slice(0, 100)}`);
  return found;
}

export function slice(run: Run, container: Py, [start, stop, stride]: readonly Py[]): Py {
  const items = indexable(run, container);
  const step = stride === null ? 1 : asInt(stride!);
  if (step === 0) throw new PythonError('the step of a slice cannot be zero');
  const [low, high] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const place = (given: Py, fallback: number): number =>
    given === null ? fallback : Math.max(low, Math.min(high, asInt(given) + (asInt(given) < 0 ? items.length : 0)));
  const [from, to] = step > 0 ? [place(start!, low), place(stop!, high)] : [place(start!, high), place(stop!, low)];
  const length = Math.max(0, Math.ceil((to - from) / step));
  run.allocate(length * ELEMENT_BYTES);
  return like(
    container,
    Array.from({ length }, (_, each) => items[from + each * step]!),
  );
}
