import { nextRun } from '@tocsin/model';
import { expect, test } from 'vitest';
import { Dispatcher } from './dispatcher.ts';
import { TimerWheel } from './timer-wheel.ts';

test('checks are spread evenly over their interval, and keep their offset', () => {
  const perSecond = Array.from({ length: 60 }, () => 0);
  for (let itemid = 1000; itemid < 7000; itemid++) perSecond[Math.floor(nextRun(itemid, 60_000, 1e12) / 1000) % 60]++;
  expect(Math.min(...perSecond)).toBeGreaterThan(95);
  expect(Math.max(...perSecond)).toBeLessThan(105);
  expect(nextRun(5, 60_000, nextRun(5, 60_000, 1e12))).toBe(nextRun(5, 60_000, 1e12) + 60_000);
});

test('nothing is early, and nothing is lost when the clock jumps', () => {
  const wheel = new TimerWheel(1e6);
  wheel.add('soon', 1e6 + 250);
  wheel.add('later', 1e6 + 60_000);
  expect([wheel.firstDue(1e6 + 2000), wheel.firstDue(1e6 + 200)]).toEqual([1e6 + 300, 1e6 + 200]);
  expect([wheel.takeDue(1e6 + 240), wheel.takeDue(1e6 + 900)]).toEqual([[], ['soon']]);
  expect(wheel.takeDue(1e6 - 500_000)).toEqual(['later']);
});

test('one slow interface takes only a few slots', () => {
  const started = [];
  const dispatcher = new Dispatcher(10, (job) => new Promise(() => started.push(job)));
  for (let n = 0; n < 50; n++) dispatcher.add(`slow ${n}`, 1, 8);
  for (let n = 0; n < 3; n++) dispatcher.add(`other ${n}`, 2, 8);
  expect(started.slice(7)).toEqual(['slow 7', 'other 0', 'other 1']);
  expect([...dispatcher.waiting()]).toHaveLength(43);
});
