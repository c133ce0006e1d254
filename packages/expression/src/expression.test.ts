import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compile, ExpressionError, Fault, parse, Series, Unknown, validate } from './index.ts';

const NOW = Date.UTC(2025, 2, 31, 12, 30) / 1000;

/** The item `k` has these values, a minute apart and the last of them now. Any other has none. */
function evaluate(text, values = [5, 1, 9, 3], macros = {}) {
  const root = parse(text);
  validate(root);
  const series = [new Series(), new Series()];
  values.forEach((value, index) => series[0].add(NOW - 60 * (values.length - 1 - index), 0, value));
  const scope = {
    item: () => ({
      name: 'the item',
      valueType: typeof values[0] === 'string' ? 4 : 3,
      enabled: true,
      supported: true,
    }),
    select(slot, { seconds, count, shift = (clock) => clock }) {
      const end = series[slot].countUpTo(shift(NOW), 0);
      return {
        series: series[slot],
        end,
        start: count ? Math.max(0, end - count) : series[slot].countUpTo(shift(NOW) - seconds, 0),
      };
    },
  };
  const result = compile(root, {
    slotOf: ({ key }) => Number(key !== 'k'),
    macro: (_, written) => macros[written] ?? new Fault('undefined'),
  })(scope);
  return result instanceof Unknown ? result.constructor.name : result;
}

test.each([
  ['100/5/2-3-1', 6],
  ['7--2*-3', 1],
  ['not 0+5', 6],
  ['0=2<1', 1],
  ['1<>2 and 1<2', 1],
  ['(1)and(0)or(not(0))', 1],
  ['1K+1m', 1084],
  ['0.1+0.2=0.3', 1],
  ['"1K"=1024 and "up"<>"Up"', 1],
  ['1/0', 'Fault'],
  ['"a"<"b"', 'Fault'],
  ['1 or last(/h/none)', 1],
  ['last(/h/none) and 0', 0],
  ['0*last(/h/none)', 'Unknown'],
  ['1 or 1/0', 'Fault'],
  ['last(/h/k)*10+last(/h/k,#3)', 31],
  ['last(/h/k,#5)', 'Unknown'],
  ['change(/h/k)', -6],
  ['avg(/h/k,2m)', 6],
  ['sum(/h/k,121s)', 13],
  ['min(/h/k,#2)*10+max(/h/k,1h:now-2m)', 35],
  ['sum(/h/none,1h)+count(/h/none,1h)', 0],
  ['count(/h/k,1h,"gt",3)*10+count(/h/k,1h,"bitand","1/3")', 23],
  ['count(/h/k,1d:now/d)', 0],
  ['max(1,last(/h/k),"2")', 3],
  [`${'1+'.repeat(30_000)}1`, 30_001],
])('expression %#', (text, result) => {
  expect(evaluate(text), text).toBe(result);
});

test('unsigned values are exact, and text is compared as text', () => {
  const huge = [2n ** 64n - 2n, 2n ** 64n - 1n];
  expect(['max(/h/k,1h)', 'change(/h/k)', 'last(/h/k)=last(/h/k,#2)'].map((text) => evaluate(text, huge))).toEqual([
    huge[1],
    1,
    0,
  ]);
  expect(evaluate('count(/h/k,1h,,"rr")*10+change(/h/k)', ['error', 'ok'])).toBe(11);
});

test('a macro is a constant or a parameter, and never an expression', () => {
  const macros = { '{$N}': '#2', '{$LIMIT:"a,b)"}': '2K', '{$SUM}': '1+2' };
  expect(evaluate('sum(/h/k,{$N})+{$LIMIT:"a,b)"}', undefined, macros)).toBe(2060);
  for (const text of ['{$SUM}*3', 'sum(/h/k,{$SUM})', '{$NONE}'])
    expect(evaluate(text, undefined, macros)).toBe('Fault');
});

test('the grammar includes item filters', () => {
  const { query } = parse('f(/*/k[*,"]"]?[group="a" and not (tag="b:c" or tag<>"d")],5m)');
  expect(query).toMatchObject({
    host: '*',
    key: 'k[*,"]"]',
    filter: { kind: 'and', operands: [{ kind: 'group', value: 'a' }, { kind: 'not' }] },
  });
});

test.each([
  ['1+', 'but found the end (at character 3)'],
  ['--3', 'at character 2'],
  ['1and 1', 'expected an operator'],
  ['"a\\nb"', 'escapes'],
  ['newest(/h/k)', 'no function newest()'],
  ['avg(/h/k)', 'the period of avg() must be'],
  ['avg(/h/k,"1h")', 'at character 10'],
  ['last(/h/k,5m)', 'a count such as #2'],
  ['sum(/h/k,#{$N})', 'the period'],
  ['count(/h/k,1h,gt,1)', 'the operator of count()'],
  ['last(/*/k)', 'needs one item'],
  ['last(/h/k[a)', 'not closed'],
  ['('.repeat(5000), 'nesting is limited'],
])('refusal %#', (text, message) => {
  expect(() => evaluate(text)).toThrow(message);
});

test('any text is evaluated, or refused with a position inside it', () => {
  const token = fc.constantFrom(
    'last(',
    'sum(',
    '/h/k',
    ',',
    ')',
    '(',
    '1',
    '5m',
    '#2',
    '-',
    '+',
    '/',
    ' and ',
    'not ',
    '"',
    '\\',
    '{$M',
    '}',
    '[',
    ']',
    '?[',
    ':now',
  );
  const property = fc.property(fc.string({ unit: token, maxLength: 12 }), (text) => {
    try {
      return evaluate(text) !== undefined;
    } catch (error) {
      return error instanceof ExpressionError && error.position <= text.length;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20_000 });
});
