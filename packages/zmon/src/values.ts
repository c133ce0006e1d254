import { PythonError } from './errors.ts';
import { ELEMENT_BYTES, type Run } from './run.ts';

/** A value of Python. An `int` is a `bigint`, a `float` is a `number`, and a `list` is an array. None ever changes. */
export type Py = null | boolean | bigint | number | string | readonly Py[] | Tuple | PySet | Dict | Callable | Instance;
export type Callable = (run: Run, given: readonly Py[], named: ReadonlyMap<string, Py>) => Py;

export class Tuple {
  constructor(readonly items: readonly Py[]) {}
}

/** Its members by their hashes, as a dict has its entries. */
export class PySet {
  readonly members: Map<string, Py>;

  constructor(run: Run, members: readonly Py[]) {
    this.members = new Map(members.map((member) => [hashOf(run, member), member]));
  }
}

export class Dict {
  readonly entries: Map<string, readonly [key: Py, value: Py]>;

  constructor(run: Run, entries: readonly (readonly [Py, Py])[]) {
    this.entries = new Map(entries.map((entry) => [hashOf(run, entry[0]), entry]));
  }

  get(run: Run, key: Py): Py | undefined {
    return this.entries.get(hashOf(run, key))?.[1];
  }
}

/** An object that has only methods. */
export class Instance {
  constructor(readonly methods: Readonly<Record<string, Callable>>) {}
}

export const isList = (value: Py | undefined): value is readonly Py[] => Array.isArray(value);

export function typeName(value: Py): string {
  if (value === null) return 'None';
  if (typeof value !== 'object')
    return { boolean: 'bool', bigint: 'int', number: 'float', string: 'str' }[typeof value as string] ?? 'function';
  return isList(value)
    ? 'list'
    : value instanceof Tuple
      ? 'tuple'
      : value instanceof PySet
        ? 'set'
        : value instanceof Dict
          ? 'dict'
          : 'object';
}

export function wrongType(wanted: string, value: Py): PythonError {
  return new PythonError(`expected ${wanted} but got ${typeName(value)}`);
}

/** A bool counts as an int. */
export function numeric(value: Py): bigint | number | undefined {
  return typeof value === 'boolean'
    ? BigInt(value)
    : typeof value === 'bigint' || typeof value === 'number'
      ? value
      : undefined;
}

export function asFloat(value: Py): number {
  if (numeric(value) === undefined) throw wrongType('a number', value);
  return Number(value);
}

export function asInt(value: Py): number {
  if (typeof numeric(value) !== 'bigint') throw wrongType('an int', value);
  return Number(value);
}

export function asText(value: Py): string {
  if (typeof value !== 'string') throw wrongType('a str', value);
  return value;
}

export function sequenceOf(value: Py): readonly Py[] | undefined {
  return isList(value) ? value : value instanceof Tuple ? value.items : undefined;
}

export function itemsOf(run: Run, value: Py): readonly Py[] {
  if (typeof value === 'string') run.allocate(value.length * ELEMENT_BYTES);
  const items =
    typeof value === 'string'
      ? Array.from(value)
      : value instanceof Dict
        ? Array.from(value.entries.values(), ([key]) => key)
        : value instanceof PySet
          ? [...value.members.values()]
          : sequenceOf(value);
  if (!items) throw wrongType('something to iterate over', value);
  run.spend(items.length);
  return items;
}

export function isTrue(value: Py): boolean {
  if (value instanceof Dict) return value.entries.size > 0;
  if (value instanceof PySet) return value.members.size > 0;
  return Boolean(sequenceOf(value)?.length ?? value) || Number.isNaN(value);
}

export function hashOf(run: Run, value: Py): string {
  run.allocate(ELEMENT_BYTES + (typeof value === 'string' ? value.length >> 4 : 0));
  if (typeof value === 'string') return `"${value}`;
  if (value instanceof Tuple) {
    const parts = run.nested(() => value.items.map((item) => hashOf(run, item)));
    run.allocate(parts.reduce((total, part) => total + part.length, 0));
    return `(${parts.map((part) => `${part.length}:${part}`).join('')}`;
  }
  if (value !== null && numeric(value) === undefined) throw new PythonError(`a ${typeName(value)} cannot be a key`);
  return String(value === null ? value : numeric(value));
}

export function areEqual(run: Run, a: Py, b: Py): boolean {
  run.spend(1);
  if (typeof a === 'string') run.scan(a);
  if (numeric(a) !== undefined && numeric(b) !== undefined) return order(run, a, b) === 0;
  if (a === b || typeName(a) !== typeName(b)) return a === b;
  return run.nested(() => {
    if (a instanceof PySet)
      return (
        a.members.size === (b as PySet).members.size && itemsOf(run, a).every((member) => contains(run, b, member))
      );
    if (a instanceof Dict) {
      const { entries } = b as Dict;
      return (
        a.entries.size === entries.size &&
        [...a.entries].every(([hash, [, value]]) => entries.has(hash) && areEqual(run, value, entries.get(hash)![1]))
      );
    }
    const [these, those] = [sequenceOf(a), sequenceOf(b)];
    return (
      these !== undefined &&
      these.length === those!.length &&
      these.every((item, index) => areEqual(run, item, those![index]!))
    );
  });
}

/** Negative if `a` comes first. NaN if either is. */
export function order(run: Run, a: Py, b: Py): number {
  run.spend(1);
  const [x, y] = typeof a === 'string' && typeof b === 'string' ? [a, b] : [numeric(a), numeric(b)];
  if (typeof x === 'string') run.scan(x);
  if (x !== undefined && y !== undefined) return x < y ? -1 : x > y ? 1 : x <= y ? 0 : NaN;
  const [these, those] = [sequenceOf(a), sequenceOf(b)];
  if (!these || !those || isList(a) !== isList(b))
    throw new PythonError(`cannot order ${typeName(a)} and ${typeName(b)}`);
  const index = these.findIndex((item, place) => place < those.length && !areEqual(run, item, those[place]!));
  return index === -1 ? these.length - those.length : run.nested(() => order(run, these[index]!, those[index]!));
}

export function contains(run: Run, container: Py, member: Py): boolean {
  if (container instanceof Dict) return container.entries.has(hashOf(run, member));
  if (container instanceof PySet) return container.members.has(hashOf(run, member));
  if (typeof container !== 'string') return itemsOf(run, container).some((item) => areEqual(run, item, member));
  run.scan(container);
  return container.includes(asText(member));
}

const NO_NAMES = new Map<string, Py>();

export function call(run: Run, callee: Py, given: readonly Py[], named: ReadonlyMap<string, Py> = NO_NAMES): Py {
  if (typeof callee !== 'function') throw wrongType('a function', callee);
  run.spend(1);
  return run.nested(() => callee(run, given, named));
}

/** Parameters in their order, each with its default, or `undefined` if it has none. */
export type Signature = Readonly<Record<string, Py | undefined>>;

/** A function that takes its arguments by place or by name, as Python's do. */
export function defined<S extends Signature>(
  signature: S,
  body: (run: Run, values: Record<keyof S, Py>) => Py,
): Callable {
  const names = Object.keys(signature);
  return (run, given, named) => {
    if (given.length > names.length)
      throw new PythonError(`a function of (${names.join(', ')}) got ${given.length} arguments`);
    for (const name of named.keys())
      if (!names.includes(name, given.length)) throw new PythonError(`the argument ${name} is unexpected`);
    const values = names.map((name, index) => {
      const value = index < given.length ? given[index] : named.has(name) ? named.get(name) : signature[name];
      if (value === undefined) throw new PythonError(`the argument ${name} is missing`);
      return [name, value];
    });
    return body(run, Object.fromEntries(values));
  };
}
