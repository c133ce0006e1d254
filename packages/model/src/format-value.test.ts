import { expect, test } from 'vitest';
import { formatValue } from './format-value.ts';

test.each([
  [8000, 'B', '7.81 KB'],
  [1023.999, 'B', '1 KB'],
  [2, 'B', '2 B'],
  [1_500_000, 'bps', '1.5 Mbps'],
  [12_345.678, '', '12345.678'],
  [0.000_123_4, '', '0.0001234'],
  [2500, '%', '2500 %'],
  [2500, '!rps', '2500 rps'],
  [90_061, 's', '1d 1h 1m'],
  [0, 's', '0s'],
  [0.25, 's', '250ms'],
  [90_061, 'uptime', '1 day, 01:01:01'],
  [2n ** 64n - 1n, '', '18446744073709551615'],
  ['up', 'B', 'up'],
])('%s in %j reads %j', (value, units, text) => {
  expect(formatValue(value, units)).toBe(text);
});
