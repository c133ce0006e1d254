import { decodeValueBlock, ValueBlockBuilder } from '@tocsin/bus/batch';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AgentSessions } from './agent-sessions.ts';

const HOSTS = new Set([1, 2]);

test('exactly the second copies are found, in any order and across checkpoints', () => {
  const row = fc.tuple(fc.constantFrom(1, 2), fc.constantFrom(7, 2 ** 51), fc.integer({ min: 1, max: 20 }));
  const check = (blocks) => {
    const seen = new Set();
    let state = [];
    for (const rows of blocks) {
      const builder = new ValueBlockBuilder();
      const expected = [];
      for (const [index, identity] of rows.entries()) {
        builder.identifyNext(...identity);
        builder.add(1, 1, 0, '');
        if (seen.has(identity.join())) expected.push(index);
        seen.add(identity.join());
      }
      const sessions = new AgentSessions(state, HOSTS);
      expect([...(sessions.findResent(decodeValueBlock(builder.encode(0)).agentRows) ?? [])]).toEqual(expected);
      state = sessions.snapshot();
    }
  };
  fc.assert(fc.property(fc.array(fc.array(row, { maxLength: 40, size: 'max' })), check), { seed: 1 });
});

test('the state of a host is bounded', () => {
  const sessions = new AgentSessions([], HOSTS);
  for (let n = 0; n < 1000; n++) sessions.findResent([[1, Math.floor(n / 100), 2 * n, 0, 1]]);
  expect(sessions.snapshot()[0][1].map(([, ranges]) => ranges.length)).toEqual([16, 16, 16, 16]);
});
