import { expect, test } from 'vitest';
import { SourceQueues } from './source-queues.ts';

test('a stuck source loses only its own messages, and the others keep their order', async () => {
  const handled = { stuck: [], quick: [] };
  const dropped = { stuck: 0, quick: 0 };
  let unstick;
  const unstuck = new Promise((resolve) => (unstick = resolve));
  const consumer = {
    async handle(source, messages) {
      if (source === 'stuck') await unstuck;
      handled[source].push(...messages);
    },
    drop: (source, count) => (dropped[source] += count),
  };
  const queues = new SourceQueues(consumer, { sourceBytes: 3000, crowdedBytes: 1e6, totalBytes: 2e6 });
  for (const n of [1, 2, 3, 4, 5]) queues.add('stuck', n, 1000);
  for (const n of [1, 2, 3, 4, 5]) queues.add('quick', n, 1);
  await expect.poll(() => handled).toEqual({ stuck: [], quick: [1, 2, 3, 4, 5] });
  unstick();
  await queues.drain();
  expect([handled.stuck, dropped]).toEqual([[1, 2, 3], { stuck: 2, quick: 0 }]);
});
