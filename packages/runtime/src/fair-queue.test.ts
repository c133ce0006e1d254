import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FairQueue } from './fair-queue.ts';

const queueOf = (limits) => new FairQueue({ maxWaitingPerOwner: 3, whenFull: () => new Error('full'), ...limits });

test('owners take turns, and the tasks of each keep their order', async () => {
  const queue = queueOf({ capacity: 1 });
  const order = [];
  await Promise.all(['a1', 'a2', 'a3', 'a4', 'b1', 'b2'].map((name) => queue.run(name[0], () => order.push(name))));
  expect(order).toEqual(['a1', 'a2', 'b1', 'a3', 'b2', 'a4']);
});

test("an owner's share and queue are bounded, and another owner still gets in", async () => {
  const queue = queueOf({ capacity: 2, capacityPerOwner: 1 });
  await queue.acquire('a');
  for (let waiting = 0; waiting < 3; waiting++) void queue.acquire('a');
  await expect(queue.acquire('a')).rejects.toThrow('full');
  expect(await queue.run('b', () => 'ran')).toBe('ran');
});

test('a light task does not overtake a heavy one, unless that gives up', async () => {
  const queue = queueOf({ capacity: 10 });
  const gone = new AbortController();
  await queue.acquire('a', undefined, 5);
  const heavy = queue.acquire('b', gone.signal, 10);
  const light = queue.run('c', () => 'ran');
  expect(await Promise.race([light, setImmediate('waiting')])).toBe('waiting');
  gone.abort(new Error('gone'));
  await expect(heavy).rejects.toThrow('gone');
  expect(await light).toBe('ran');
});

test('a task that fails frees its place', async () => {
  const queue = queueOf({ capacity: 1 });
  await expect(queue.run('a', () => Promise.reject(new Error('failed')))).rejects.toThrow('failed');
  expect(await queue.run('a', () => 'ran')).toBe('ran');
});
