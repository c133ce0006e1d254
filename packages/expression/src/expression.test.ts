import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check } from './check.ts';
import { compile } from './compile.ts';
import { convertAggregate, convertOldExpression, convertOldFormula, convertOldMacros } from './old-syntax/convert.ts';
import { EvaluationError, Unknown } from './operand.ts';
import { ExpressionError } from './syntax/scanner.ts';
import { parse } from './syntax/parse.ts';
import { print } from './syntax/print.ts';
import { functionReference } from './reference.ts';
import { calls, historyCalls, selectsMany } from './syntax/tree.ts';
import { Series } from './series.ts';

const NOW = Date.UTC(2025, 2, 31, 12, 30) / 1000;

/** The item `k` has these values, a minute apart and the last of them now. Any other has none. */
function evaluate(text, values = [5, 1, 9, 3], macros = {}) {
  const root = check(text, { of: 'trigger' });
  const series = [new Series(), new Series()];
  values.forEach((value, index) => series[0].add(NOW - 60 * (values.length - 1 - index), 0, value));
  const scope = {
    clock: NOW,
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
    macro: (_, written) => macros[written] ?? new EvaluationError('undefined'),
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
  ['1/0', 'EvaluationError'],
  ['"a"<"b"', 'EvaluationError'],
  ['1 or last(/h/none)', 1],
  ['last(/h/none) and 0', 0],
  ['0*last(/h/none)', 'Unknown'],
  ['1 or 1/0', 'EvaluationError'],
  ['last(/h/k)*10+last(/h/k,#3)', 31],
  ['last(/h/k,#5)', 'Unknown'],
  ['change(/h/k)', -6],
  ['lastclock(/h/k)', NOW],
  ['lastclock(/h/k,#3)', NOW - 120],
  ['lastclock(/h/k,#5)', 'Unknown'],
  ['firstclock(/h/k,121s)', NOW - 120],
  ['firstclock(/h/k,1m:now-1m)', NOW - 60],
  ['firstclock(/h/none,1h)', 'Unknown'],
  ['avg(/h/k,2m)', 6],
  ['sum(/h/k,121s)', 13],
  ['min(/h/k,#2)*10+max(/h/k,1h:now-2m)', 35],
  ['sum(/h/none,1h)+count(/h/none,1h)', 0],
  ['count(/h/k,1h,"gt",3)*10+count(/h/k,1h,"bitand","1/3")', 23],
  ['count(/h/k,1d:now/d)', 0],
  ['last(/h/k)*0+date()', 20_250_331],
  ['last(/h/k)*0+time()', 123_000],
  ['last(/h/k)*0+dayofmonth()*10+dayofweek()', 311],
  ['last(/h/k)*0+now()', NOW],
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
    expect(evaluate(text, undefined, macros)).toBe('EvaluationError');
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
  ['1+lats(/h/k)', 'no function lats(); did you mean last? (at character 3)'],
  ['{h:k.avg(60)}#0', 'write avg(/h/k,60s)<>0'],
  ['sum(last_foreach(/*/k))', 'only in a calculated item'],
  ['zmon(/h/k,"\\"a\\" in valeu")', 'did you mean value? (at character 21)'],
  ['avg(/h/k)', 'the period of avg() must be'],
  ['avg(/h/k,"1h")', 'at character 10'],
  ['last(/h/k,5m)', 'a count such as #2'],
  ['sum(/h/k,#{$N})', 'the period'],
  ['count(/h/k,1h,gt,1)', 'the operator of count()'],
  ['last(/*/k)', 'needs one item'],
  ['last(/h/k[a)', 'not closed'],
  ['('.repeat(5000), 'nesting is limited'],
])('invalid expression %#', (text, message) => {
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

test('printing and parsing again changes nothing', () => {
  const { node } = fc.letrec((tie) => ({
    node: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(
        '1.5K',
        '1e21',
        '18446744073709551615',
        '"a\\"\\\\"',
        '{$M:"}"}',
        'count(/h/k[",",a],#2:now/d,,"\\d")',
      ),
      fc.constant('f(/*/k?[not (group="a" or tag<>"b") and (tag="c" and tag="d")])'),
      fc
        .tuple(tie('node'), fc.constantFrom('+', '-', '*', '/', '<', '<>', '=', ' and ', ' or '), tie('node'))
        .map((parts) => parts.join('')),
      fc
        .tuple(fc.constantFrom('(', '(-(', '(not (', 'max(1,'), tie('node'))
        .map(([open, inner]) => open + inner + ')'.repeat(open.split('(').length - 1)),
    ),
  }));
  const shape = (text) =>
    JSON.stringify(parse(text), (key, value) =>
      key === 'start' || key === 'end' ? undefined : typeof value === 'bigint' ? `${value}n` : value,
    );
  fc.assert(
    fc.property(node, (text) => {
      expect(shape(print(parse(text)))).toBe(shape(text));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  ['{h:k.abschange()}>{$M}', 'abs(change(/h/k))>{$M}'],
  ['{h:k.avg(3600,86400)}', 'avg(/h/k,3600s:now-86400s)'],
  ['{h:k.band(,12)}=8 | {h:k.band(#2,20)}#16', 'bitand(last(/h/k),12)=8 or bitand(last(/h/k,#2),20)<>16'],
  ['{h:k.count(600,12,"gt",86400)}', 'count(/h/k,600s:now-86400s,"gt","12")'],
  [
    '{h:k.count(600,,,86400)}&{h:k.count(10m,6/7,band)}',
    'count(/h/k,600s:now-86400s) and count(/h/k,10m,"bitand","6/7")',
  ],
  ['{h:k.delta(#5)}*{h:k.diff(0)}', '(max(/h/k,#5)-min(/h/k,#5))*(last(/h/k,#1)<>last(/h/k,#2))'],
  ['{h:k.last(0)}-{h:k.last(0,86400)}-{h:k.prev()}', 'last(/h/k)-last(/h/k,#1:now-86400s)-last(/h/k,#2)'],
  ['{A test host:log[/tmp/a.b].str(error,600)}', 'find(/A test host/log[/tmp/a.b],600s,"like","error")'],
  ['{h:k.iregexp("a\\"|\\d")}', 'find(/h/k,,"iregexp","a\\"|\\\\d")'],
  ['{h:k.strlen(#3)}+{h:k.logsource("VMware Server")}', 'length(last(/h/k,#3))+logsource(/h/k,,"VMware Server")'],
  ['{ca_001:system.cpu.load[,avg1].min({$PERIOD})}', 'min(/ca_001/system.cpu.load[,avg1],{$PERIOD})'],
  ['{h:k.forecast(1h,,2h,polynomial3,max)}', 'forecast(/h/k,1h,2h,"polynomial3","max")'],
  ['{h:agent.ping.time()}>120000', '(time()>120000) or (last(/h/agent.ping)<>last(/h/agent.ping))'],
])('converts the old syntax %s', (old, converted) => {
  expect(convertOldExpression(old)).toBe(converted);
  expect(() => check(converted, { of: 'trigger' })).not.toThrow();
});

test('old formulas, aggregates and macros', () => {
  expect(convertOldExpression('{last()}>1', '/h/k')).toBe('last(/h/k)>1');
  expect(convertOldFormula('100*last("fs[/,\\"a\\"]")/avg(db:n[a,b],5m)')).toBe(
    '100*last(//fs[/,"a"])/avg(/db/n[a,b],5m)',
  );
  expect(convertAggregate('grpsum[["A","B"],"k[x]",avg,300]')).toBe(
    'sum(avg_foreach(/*/k[x]?[group="A" or group="B"],300s))',
  );
  expect(convertOldMacros('{a:b} {{HOSTNAME}:k.max(1h)}')).toBe('{a:b} {?max(/{HOST.HOST}/k,1h)}');
});

test.each(functionReference())('the example of $usage is valid, and calls the function', ({ name, usage, example }) => {
  const takesFilter = /\bfilter|\blist/.test(usage);
  const root = check(example, { of: takesFilter ? 'formula' : 'trigger' });
  expect(calls(root).map((call) => call.name)).toContain(name);
  expect(historyCalls(root).some(({ query }) => selectsMany(query))).toBe(takesFilter);
});
