import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Window } from './window.ts';

test('a window answers as all of history would, or not at all', () => {
  const step = fc.record({
    advance: fc.nat(40),
    lateBy: fc.oneof(fc.constant(0), fc.nat(400)),
    seconds: fc.constantFrom(0, 60),
    count: fc.integer({ min: 1, max: 5 }),
  });
  let answered = 0;
  const property = fc.property(fc.array(step, { minLength: 50, maxLength: 200 }), (steps) => {
    const [window, all] = [new Window(0, Infinity), new Set()];
    let now = 1000;
    for (const { advance, lateBy, seconds, count } of steps) {
      const clock = (now += advance) - lateBy;
      all.add(clock);
      window.add(clock, 0, clock, now);
      const selection = window.select(clock, 0, seconds, seconds ? 0 : count, 0);
      if (!selection) continue;
      const earlier = [...all].filter((each) => each <= clock).sort((a, b) => a - b);
      const { series, start, end } = selection;
      const selected = Array.from({ length: end - start }, (_, index) => series.valueAt(start + index));
      expect(selected).toEqual(seconds ? earlier.filter((each) => each > clock - seconds) : earlier.slice(-count));
      answered++;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(answered).toBeGreaterThan(5000);
});

test('it keeps what is asked of it, and little more', () => {
  const window = new Window(0, Infinity);
  for (let clock = 1; clock < 100_000; clock += 10) {
    window.add(clock, 0, 1, clock);
    expect(window.select(clock, 0, 300, 0, 0)).toBeDefined();
  }
  expect(window.series.length).toBeLessThan(60);
});
