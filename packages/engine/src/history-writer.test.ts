import { afterEach, expect, test, vi } from 'vitest';
import { HistoryWriter } from './history-writer.ts';

afterEach(() => vi.useRealTimers());

test('an insert that hangs is reported as failing until it ends', async () => {
  vi.useFakeTimers();
  const failures = new Map();
  const telemetry = {
    failures,
    failed: (activity, error) => failures.set(activity, error.message),
    succeeded: (activity) => failures.delete(activity),
    meter: () => ({ hold: (work) => work() }),
    metric: () => {},
  };
  const blocks = [{ bytes: new Uint8Array(1) }];
  const thread = { metrics: { unwrittenBytes: 1 }, call: async () => blocks.splice(0) };
  let finishInsert;
  const history = { write: () => new Promise((resolve) => (finishInsert = resolve)) };
  const writer = new HistoryWriter([thread], history, telemetry, () => true);

  await vi.advanceTimersByTimeAsync(19_000);
  expect(failures.size).toBe(0);
  await vi.advanceTimersByTimeAsync(2000);
  expect([...failures]).toEqual([['writing history', 'ClickHouse has not finished an insert in 20 s']]);
  finishInsert();
  await vi.advanceTimersByTimeAsync(30_000);
  expect(failures.size).toBe(0);
  writer.stop();
});
