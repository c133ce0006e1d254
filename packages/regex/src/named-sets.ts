import { CharSet } from './char-set.ts';

export const ANY = new CharSet([]).negated();
export const NOT_NEWLINE = CharSet.of(0x0a).negated();

const POSIX_ENDS = {
  alnum: '09AZaz',
  alpha: 'AZaz',
  ascii: '\0\x7f',
  blank: '\t\t  ',
  cntrl: '\0\x1f\x7f\x7f',
  digit: '09',
  graph: '!~',
  lower: 'az',
  print: ' ~',
  punct: '!/:@[`{~',
  space: '\t\r  ',
  upper: 'AZ',
  word: '09AZ__az',
  xdigit: '09AFaf',
};

/** As in `[[:alpha:]]`. */
export const POSIX_CLASSES: ReadonlyMap<string, CharSet> = new Map(
  Object.entries(POSIX_ENDS).map(([name, ends]) => [name, CharSet.fromRangeEnds(ends)]),
);

const TYPES: Readonly<Record<string, CharSet>> = {
  d: POSIX_CLASSES.get('digit')!,
  s: POSIX_CLASSES.get('space')!,
  w: POSIX_CLASSES.get('word')!,
  h: CharSet.fromRangeEnds('\t\t  \xa0\xa0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000'),
  v: CharSet.fromRangeEnds('\n\r\x85\x85\u2028\u2029'),
};
const UNICODE_TYPES: Readonly<Record<string, string>> = { d: 'Nd', s: 'Xsp', w: 'Xwd' };

/** The set for an escape such as `\d` or `\W`. It is ASCII only, unless the pattern begins with `(*UCP)`. */
export function characterType(letter: string, isUnicode = false): CharSet {
  const lower = letter.toLowerCase();
  const set = isUnicode && UNICODE_TYPES[lower] ? unicodeProperty(UNICODE_TYPES[lower])! : TYPES[lower]!;
  return letter === lower ? set : set.negated();
}

const SPECIAL_PROPERTIES: ReadonlyMap<string, string> = new Map([
  ['L&', '\\p{LC}'],
  ['Xan', '\\p{L}\\p{N}'],
  ['Xwd', '\\p{L}\\p{N}_'],
  ['Xsp', '\\p{Z}\\t-\\r'],
  ['Xps', '\\p{Z}\\t-\\r'],
]);
const properties = new Map<string, CharSet>();

/** A general category or a script, from the tables that JavaScript has. */
export function unicodeProperty(name: string): CharSet | undefined {
  if (!properties.has(name) && /^[\w&]+$/.test(name)) {
    const spellings = [SPECIAL_PROPERTIES.get(name) ?? `\\p{${name}}`, `\\p{Script=${name}}`];
    const test = spellings.map(compileClass).find(Boolean);
    if (test) properties.set(name, collectMatching(test));
  }
  return properties.get(name);
}

function compileClass(members: string): RegExp | undefined {
  try {
    return new RegExp(`[${members}]`, 'u');
  } catch {
    return undefined;
  }
}

function collectMatching(test: RegExp): CharSet {
  const ranges: [number, number][] = [];
  for (let code = 0; code <= 0x10_ffff; code++) {
    if (!test.test(String.fromCodePoint(code))) continue;
    if (ranges.at(-1)?.[1] === code - 1) ranges.at(-1)![1] = code;
    else ranges.push([code, code]);
  }
  return new CharSet(ranges);
}
