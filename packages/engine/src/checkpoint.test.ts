import { expect, test } from 'vitest';
import { fromStoredCheckpoint, toStoredCheckpoint } from './checkpoint.ts';

test('a checkpoint is stored under the field names of format 1', () => {
  const chunk = [1024, 0, 1, Uint8Array.of(7)];
  const route = { source: '=engine', partition: 3, epoch: 'partition 1' };
  const senders = [['=server/epoch', { highest: 5, begun: [] }]];
  const stepStates = [[10, 99, [1.5]]];
  const dirtyTrendHours = [[480_000, [1]]];
  const published = { through: 8, triggers: [[20, 'problem']], itemErrors: [[10, 'timed out']] };
  const checkpoint = {
    snapshot: { position: 7, senders, stepStates, dirtyTrendHours },
    published,
    outbox: [{ ...route, chunk }],
  };
  const stored = {
    progression: { position: 7, senders, memories: stepStates, touchedHours: dirtyTrendHours },
    reported: published,
    outbox: [{ ...route, piece: chunk }],
  };
  expect(toStoredCheckpoint(checkpoint)).toEqual(stored);
  expect(fromStoredCheckpoint(stored)).toEqual(checkpoint);
});
