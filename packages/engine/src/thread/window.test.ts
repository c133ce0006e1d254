import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Window } from './window.ts';

test('a window gives the same answer as full history, or none', () => {
  const step = fc.record({
    advance: fc.nat(40),
    lateBy: fc.oneof(fc.constant(0), fc.nat(400)),
    seconds: fc.constantFrom(0, 60),
    count: fc.integer({ min: 1, max: 5 }),
  });
  let answered = 0;
  const property = fc.property(fc.array(step, { minLength: 50, maxLength: 200 }), (steps) => {
    const window = new Window(0, Infinity);
    const clocks = new Set();
    let now = 1000;
    for (const { advance, lateBy, seconds, count } of steps) {
      now += advance;
      const clock = now - lateBy;
      clocks.add(clock);
      window.add(clock, 0, clock, now);
      const selection = window.select(clock, 0, seconds, seconds ? 0 : count, 0);
      if (!selection) continue;
      const earlier = [...clocks].filter((time) => time <= clock).sort((a, b) => a - b);
      const { series, start, end } = selection;
      const selected = Array.from({ length: end - start }, (_, index) => series.valueAt(start + index));
      expect(selected).toEqual(seconds ? earlier.filter((time) => time > clock - seconds) : earlier.slice(-count));
      answered++;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(answered).toBeGreaterThan(5000);
});

test('a window keeps what is read from it, and little more', () => {
  const window = new Window(0, Infinity);
  for (let clock = 1; clock < 100_000; clock += 10) {
    window.add(clock, 0, 1, clock);
    expect(window.select(clock, 0, 300, 0, 0)).toBeDefined();
  }
  expect(window.series.length).toBeLessThan(60);
});
