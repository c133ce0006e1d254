import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ImpatientLoader } from './impatient-loader.ts';

let loads, loader;

beforeEach(() => {
  vi.useFakeTimers();
  loads = [];
  const load = () => new Promise((resolve, reject) => loads.push({ resolve, reject }));
  loader = new ImpatientLoader({ load }, { failed() {}, succeeded() {}, log: { info() {} } });
});
afterEach(() => vi.useRealTimers());

test('an overdue load is given up, and no other starts until it ends; then a slow load gets its time', async () => {
  const overdue = loader.load([]);
  await vi.advanceTimersByTimeAsync(5000);
  expect([await overdue, await loader.load([]), loads.length]).toEqual([undefined, undefined, 1]);

  loads[0].resolve(['late']);
  await vi.advanceTimersByTimeAsync(1);
  const slow = loader.load([]);
  await vi.advanceTimersByTimeAsync(30_000);
  loads[1].resolve(['rows']);
  expect(await slow).toEqual(['rows']);
});

test('after a failure, loads are tried again after a pause', async () => {
  const failing = loader.load([]);
  loads[0].reject(new Error('refused'));
  expect([await failing, await loader.load([]), loads.length]).toEqual([undefined, undefined, 1]);

  await vi.advanceTimersByTimeAsync(2000);
  const next = loader.load([]);
  loads[1].resolve(['rows']);
  expect(await next).toEqual(['rows']);
});
