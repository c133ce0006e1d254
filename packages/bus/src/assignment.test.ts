import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignPartitions } from './assignment.ts';

test('each candidate gets partitions in proportion to its weight, in whatever order they are listed', () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 64 }),
    fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1 }),
    (partitions, weights) => {
      const candidates = weights.map((weight, index) => ({ id: `engine ${index}`, weight }));
      const owners = assignPartitions(partitions, candidates);
      const total = weights.reduce((a, b) => a + b);
      expect(owners).not.toContain(undefined);
      expect(assignPartitions(partitions, candidates.toReversed())).toEqual(owners);
      for (const { id, weight } of candidates) {
        expect(Math.abs(owners.filter((owner) => owner === id).length - (partitions * weight) / total)).toBeLessThan(1);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
