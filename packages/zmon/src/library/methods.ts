import { formatted } from '../conversion.ts';
import { PythonError } from '../errors.ts';
import { ELEMENT_BYTES, type Run } from '../run.ts';
import {
  areEqual,
  asInt,
  asText,
  type Callable,
  defined,
  Dict,
  Instance,
  itemsOf,
  type Py,
  sequenceOf,
  Tuple,
  typeName,
} from '../values.ts';

type Methods<Self> = Readonly<Record<string, (self: Self) => Callable>>;

const plain =
  <Self>(body: (self: Self) => Py) =>
  (self: Self): Callable =>
    defined({}, () => body(self));

const affix =
  (test: (text: string, part: string) => boolean) =>
  (text: string): Callable =>
    defined({ affix: undefined }, (_, given) =>
      (sequenceOf(given.affix) ?? [given.affix]).some((part) => test(text, asText(part))),
    );

const strip =
  (ends: 'l' | 'r' | 'lr') =>
  (text: string): Callable =>
    defined({ chars: null }, (_, { chars }) => {
      const unwanted = new Set(chars === null ? ' \t\n\r\v\f' : asText(chars));
      const all = Array.from(text);
      const [first, last] = [
        all.findIndex((each) => !unwanted.has(each)),
        all.findLastIndex((each) => !unwanted.has(each)),
      ];
      return first === -1
        ? ''
        : all.slice(ends.includes('l') ? first : 0, ends.includes('r') ? last + 1 : all.length).join('');
    });

function split(text: string, separator: Py, most: number): string[] {
  if (separator === '') throw new PythonError('the separator is empty');
  // With the separators kept, so that the rest can be put together again.
  const pieces =
    separator === null
      ? text.trimStart().split(/(\s+)/)
      : text
          .split(asText(separator))
          .flatMap((piece) => [separator as string, piece])
          .slice(1);
  const cut = most < 0 ? pieces.length : 2 * most;
  const parts = [
    ...pieces.slice(0, cut).filter((_, index) => index % 2 === 0),
    ...(cut < pieces.length ? [pieces.slice(cut).join('')] : []),
  ];
  return separator === null ? parts.filter(Boolean) : parts;
}

function joined(run: Run, parts: readonly string[], separator: string): string {
  run.allocate(parts.reduce((size, part) => size + part.length + separator.length, 0));
  return parts.join(separator);
}

const placeOf = (text: string, at: number): bigint => BigInt(at === -1 ? at : Array.from(text.slice(0, at)).length);

const OF_TEXT: Methods<string> = {
  count: (text) =>
    defined({ sub: undefined }, (_, { sub }) => BigInt(text.split(asText(sub)).length + (sub === '' ? 1 : -1))),
  endswith: affix((text, part) => text.endsWith(part)),
  find: (text) => defined({ sub: undefined }, (_, { sub }) => placeOf(text, text.indexOf(asText(sub)))),
  format: (text) => (run, given, named) => {
    let next = 0;
    return text.replace(/\{\{|\}\}|\{(\w*)(?::([^{}]*))?\}/g, (whole, name?: string, specification = '') => {
      if (name === undefined) return whole[0]!;
      const value = /^\d*$/.test(name) ? given[name === '' ? next++ : Number(name)] : named.get(name);
      if (value === undefined) throw new PythonError(`there is no value for ${whole}`);
      return joined(run, [formatted(run, value, specification as string)], '');
    });
  },
  isalnum: plain((text) => /^[\p{L}\p{N}]+$/u.test(text)),
  isalpha: plain((text) => /^\p{L}+$/u.test(text)),
  isdigit: plain((text) => /^\p{Nd}+$/u.test(text)),
  islower: plain((text) => text === text.toLowerCase() && text !== text.toUpperCase()),
  isspace: plain((text) => /^\s+$/.test(text)),
  isupper: plain((text) => text === text.toUpperCase() && text !== text.toLowerCase()),
  join: (text) =>
    defined({ iterable: undefined }, (run, { iterable }) => joined(run, itemsOf(run, iterable).map(asText), text)),
  lower: plain((text) => text.toLowerCase()),
  lstrip: strip('l'),
  replace: (text) =>
    defined({ old: undefined, new: undefined, count: -1n }, (run, given) =>
      joined(run, split(text, asText(given.old), asInt(given.count)), asText(given.new)),
    ),
  rfind: (text) => defined({ sub: undefined }, (_, { sub }) => placeOf(text, text.lastIndexOf(asText(sub)))),
  rstrip: strip('r'),
  split: (text) => defined({ sep: null, maxsplit: -1n }, (_, { sep, maxsplit }) => split(text, sep, asInt(maxsplit))),
  splitlines: plain((text) => (text === '' ? [] : text.replace(/\r?\n$/, '').split(/\r\n|[\r\n]/))),
  startswith: affix((text, part) => text.startsWith(part)),
  strip: strip('lr'),
  upper: plain((text) => text.toUpperCase()),
};

const listing =
  (entryOf: (entry: readonly [Py, Py]) => Py) =>
  (dict: Dict): Callable =>
    defined({}, (run) => {
      run.allocate(dict.entries.size * ELEMENT_BYTES);
      return Array.from(dict.entries.values(), entryOf);
    });

const OF_DICT: Methods<Dict> = {
  get: (dict) =>
    defined({ key: undefined, default: null }, (run, given) => {
      const found = dict.get(run, given.key);
      return found === undefined ? given.default : found;
    }),
  items: listing((entry) => new Tuple(entry)),
  keys: listing(([key]) => key),
  values: listing(([, value]) => value),
};

const OF_SEQUENCE: Methods<readonly Py[]> = {
  count: (items) =>
    defined({ value: undefined }, (run, { value }) =>
      BigInt(items.filter((item) => areEqual(run, item, value)).length),
    ),
  index: (items) =>
    defined({ value: undefined }, (run, { value }) => {
      const index = items.findIndex((item) => areEqual(run, item, value));
      if (index === -1) throw new PythonError('the value is not in the list');
      return BigInt(index);
    }),
};

export const METHOD_NAMES = [OF_TEXT, OF_DICT, OF_SEQUENCE].flatMap((methods) => Object.keys(methods));

/** `name` is one of the known names, so it cannot reach a prototype. */
export function methodOf(run: Run, self: Py, name: string): Callable {
  let method: Callable | undefined;
  if (self instanceof Instance) method = self.methods[name];
  else if (self instanceof Dict) method = OF_DICT[name]?.(self);
  else if (sequenceOf(self)) method = OF_SEQUENCE[name]?.(sequenceOf(self)!);
  else if (typeof self === 'string') method = onBudget(self, OF_TEXT[name]?.(self));
  if (!method) throw new PythonError(`a ${typeName(self)} has no method ${name}`);
  run.spend(1);
  return method;
}

function onBudget(text: string, method: Callable | undefined): Callable | undefined {
  return (
    method &&
    ((run, given, named) => {
      run.allocate(2 * text.length);
      return method(run, given, named);
    })
  );
}
