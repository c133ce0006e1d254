import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyIndex } from './key-index.ts';

const CHECKS = [
  { key: 'a[{$M}]', expandedKey: 'a[1]' },
  { key: 'b[{$M}]', expandedKey: 'b[1]' },
  { key: 'a[1]', expandedKey: 'a[1]' },
];
const INDEXES = { 'a[{$M}]': 0, 'b[{$M}]': 1, 'b[1]': 1, 'a[1]': 2, unknown: undefined };

test('a key finds its item regardless of earlier lookups, and a configured key wins over an expanded one', () => {
  const property = fc.property(fc.array(fc.constantFrom(...Object.keys(INDEXES)), { minLength: 10 }), (keys) => {
    const index = new KeyIndex(CHECKS);
    expect(keys.map((key) => index.indexOf(key))).toEqual(keys.map((key) => INDEXES[key]));
  });
  fc.assert(property, { seed: 1 });
  expect(new KeyIndex([]).indexOf('a')).toBeUndefined();
});
