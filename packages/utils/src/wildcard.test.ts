import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesParts } from './wildcard.ts';

test('parts match as the regular expression that joins them does', () => {
  const word = (maxLength) => fc.string({ unit: fc.constantFrom('a', 'b'), maxLength });
  fc.assert(
    fc.property(fc.array(word(2), { minLength: 1, maxLength: 4 }), word(6), (parts, text) => {
      expect(matchesParts(parts, text)).toBe(new RegExp(`^${parts.join('.*')}$`).test(text));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
