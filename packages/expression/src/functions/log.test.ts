import { ValueType } from '@tocsin/model';
import { expect, test } from 'vitest';
import { check } from '../check.ts';
import { compile } from '../compile.ts';
import { Unknown } from '../operand.ts';
import { Series } from '../series.ts';

function evaluate(text) {
  const series = new Series();
  series.add(1000, 0, 'dated', { timestamp: 700 });
  series.add(1010, 0, 'undated', {});
  series.add(1020, 0, 'dated', { timestamp: 900 });
  const scope = {
    clock: 1020,
    item: () => ({ name: 'the item', valueType: ValueType.log, enabled: true, supported: true }),
    select: (_, { count }) => ({ series, start: Math.max(0, 3 - count), end: 3 }),
  };
  return compile(check(text, { of: 'trigger' }), { slotOf: () => 0 })(scope);
}

test('logtimestamp gives the time that an entry states, and not the time of its arrival', () => {
  expect(evaluate('logtimestamp(/h/log)')).toBe(900);
  expect(evaluate('logtimestamp(/h/log,#3)')).toBe(700);
  expect(evaluate('logtimestamp(/h/log,#2)')).toBeInstanceOf(Unknown);
  expect(evaluate('logtimestamp(/h/log,#4)')).toBeInstanceOf(Unknown);
});
