import { expect, test } from 'vitest';
import { BusyMeter } from './busy.ts';

test('work occupies its slot while it waits, and leaves the ratio after ten seconds', async () => {
  let now = 0;
  const meter = new BusyMeter(4, () => now);
  const pass = (seconds) => {
    for (let n = 0; n < seconds; n++) {
      meter.sample();
      now++;
    }
  };
  let finish;
  const waiting = new Promise((resolve) => (finish = resolve));
  const jobs = [meter.hold(() => waiting), meter.hold(() => waiting), meter.hold(() => waiting)];
  pass(20);
  expect([meter.ratio, meter.seconds]).toEqual([0.75, 15]);
  finish();
  await Promise.all(jobs);
  pass(5);
  expect(meter.ratio).toBe(0.375);
  pass(5);
  expect([meter.ratio, meter.seconds]).toEqual([0, 15]);
});
