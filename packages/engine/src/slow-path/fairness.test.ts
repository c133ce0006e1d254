import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '@tocsin/utils';
import { expect, test } from 'vitest';
import { SlowQueue } from './slow-queue.ts';
import { HostTurns } from './host-turns.ts';

test('a host with little work goes before one that has had a long turn', async () => {
  const queue = new HostTurns({ slots: () => 1, slotsPerHost: 1 });
  const order = [];
  const task = (name, ms) => async () => {
    order.push(name);
    await sleep(ms);
  };
  queue.schedule(1, 1, task('long', 30));
  queue.dispatch();
  queue.schedule(1, 1, task('long again', 0));
  queue.schedule(2, 20, task('unknown', 0));
  queue.schedule(3, 1, task('quick', 0));
  await expect.poll(() => order).toEqual(['long', 'quick', 'unknown', 'long again']);
});

/** A full slow queue of one item with 100 values of 1 MB. Returns how many values it drops at each time. */
function dropsAt(times, { msPerValue, secondsApart }) {
  const slowQueue = new SlowQueue({ slowQueueBytes: 0 });
  const value = 'x'.repeat(2 ** 20);
  for (const row of range(100))
    slowQueue.steps.add(1, 1, { waiting: { sequence: 1, row, clock: row * secondsApart, value } }, msPerValue);
  expect(slowQueue.status.isFull).toBe(true);
  return times.map((now) => {
    let dropped = 0;
    slowQueue.shed(now, (_, count) => (dropped += count));
    return dropped;
  });
}

test('a full slow queue drops only values of an item that can never catch up', () => {
  const minute = range(8).map((n) => 9 * n);
  const none = minute.map(() => 0);
  expect(dropsAt(minute, { msPerValue: 3000, secondsApart: 60 })).toEqual(none);
  expect(dropsAt(minute, { msPerValue: 0.5, secondsApart: 0 })).toEqual(none);
  expect(dropsAt(minute, { msPerValue: 400, secondsApart: 0 })).toEqual([...none.slice(1), 24]);
  expect(dropsAt([0], { msPerValue: 3000, secondsApart: 1 })).toEqual([24]);
});
