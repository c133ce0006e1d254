import { expect, test } from 'vitest';
import { TimestampAllocator } from './timestamp-allocator.ts';

const NOW = 1_800_000_000;

test.each([0, 1_500_000_000, NOW - 3600, NOW, NOW + 86_400])(
  'ns ascends for the clock %i, across other clocks and a restart',
  (clock) => {
    const before = new TimestampAllocator(() => NOW * 1000);
    const allocated = [before.nextNs(clock), before.nextNs(clock + 1) && before.nextNs(clock), before.nextNs(clock)];
    const after = new TimestampAllocator(() => NOW * 1000 + 1);
    after.restore(before.takeCounters('all'));
    allocated.push(after.nextNs(clock));
    expect(allocated).toEqual([...new Set(allocated)].sort((a, b) => a - b));
    expect(allocated.every((ns) => ns >= 0 && ns < 1e9)).toBe(true);
  },
);

test('two servers agree on the order of values with a recent clock', () => {
  expect(new TimestampAllocator(() => NOW * 1000 + 2).nextNs(NOW)).toBeGreaterThan(
    new TimestampAllocator(() => NOW * 1000 + 1).nextNs(NOW) + 1000,
  );
});

test('now() never repeats or goes back, and is accurate to about a millisecond', () => {
  let ms = NOW * 1000;
  let last = -1;
  const timestamps = new TimestampAllocator(() => ms);
  for (let call = 0; call < 6000; call++) {
    if (call % 3 === 0) ms++;
    const { clock, ns } = timestamps.now();
    const allocated = (clock - NOW) * 1e9 + ns;
    expect(allocated).toBeGreaterThan(last);
    expect(clock).toBe(Math.floor(ms / 1000));
    expect(Math.abs(allocated / 1e6 - (ms - NOW * 1000))).toBeLessThan(1.1);
    last = allocated;
  }
});

test('servers never generate the same timestamp, even if they do not hear each other', () => {
  const allocated = [0, 1, 2].flatMap((index) => {
    const server = new TimestampAllocator(() => NOW * 1000);
    server.shareWithServers(index, 3);
    return Array.from({ length: 50 }, () => [server.now().ns, server.nextNs(0)]).flat();
  });
  expect(new Set(allocated).size).toBe(300);
});
