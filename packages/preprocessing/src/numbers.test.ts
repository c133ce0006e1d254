import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Chain } from './chain.ts';
import { Failure } from './step.ts';
import { parseFloat64, parseUnsigned } from './numbers.ts';

test('a decimal parses to the same double as with Number()', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^\d{1,12}\.\d{0,9}$/), (text) => parseFloat64(text) === Number(text)),
    { seed: 1, numRuns: 5000 },
  );
});

test('every unsigned value is exact', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), (n) => String(parseUnsigned(String(n))) === String(n)),
    { seed: 2, numRuns: 2000 },
  );
});

const multiply = (params, handler = {}) =>
  new Chain(3, [{ type: 1, params, error_handler: 0, error_handler_params: '', ...handler }]);

test('a product past 2^64 is an error, and does not wrap', () => {
  expect(multiply('2').run('9223372036854775807', 0, 0, [])).toBe(18446744073709551614n);
  expect(multiply('2').run('9223372036854775808', 0, 0, []).reason).toContain('out of the range');
});

test.each([
  [1, undefined],
  [2, '7'],
  [3, new Failure('7')],
])('the error handler %i', (handler, outcome) => {
  expect(multiply('2', { error_handler: handler, error_handler_params: '7' }).run('junk', 0, 0, [])).toEqual(outcome);
});
