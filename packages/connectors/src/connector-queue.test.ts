import { entities } from '@tocsin/model';
import { expect, test } from 'vitest';
import { ConnectorQueue } from './connector-queue.ts';

/** A queue whose requests stay open until the test answers them. */
function openQueue(fields) {
  const requests = [];
  const drops = [];
  const telemetry = {
    drops: { count: (reason, _, count) => drops.push([reason, count]) },
    failures: new Map(),
    failed() {},
    succeeded() {},
  };
  const post = (_, body) => new Promise((answer) => requests.push({ body: String(body), answer }));
  const connector = entities.connector.withDefaults({ name: 'a', ...fields });
  const queue = new ConnectorQueue(connector, { telemetry, post, onSent() {} });
  const add = (...records) => {
    for (const [objectid, line] of records) queue.add(objectid, line);
    queue.flush();
  };
  return { queue, add, requests, drops, bodies: () => requests.map(({ body }) => body) };
}

test('senders work side by side, and the records of one item keep their order', async () => {
  const { add, requests, bodies } = openQueue({ max_senders: 2, max_records: 2 });
  add([1, 'a'], [2, 'x'], [1, 'b'], [1, 'c']);
  add([1, 'd']);
  expect(bodies()).toEqual(['ab', 'x']);
  requests[0].answer();
  await expect.poll(bodies).toEqual(['ab', 'x', 'cd']);
});

test('a request is repeated up to max_attempts, unless that cannot help', async () => {
  const { queue, add, requests, drops, bodies } = openQueue({ max_attempts: 2, attempt_interval: '0', max_records: 1 });
  add([1, 'a'], [1, 'b']);
  for (const [index, mayRetry] of [true, true, false].entries()) {
    await expect.poll(() => requests.length).toBe(index + 1);
    requests[index].answer({ cause: 'no', mayRetry });
  }
  await expect.poll(() => queue.records).toBe(0);
  expect(bodies()).toEqual(['a', 'a', 'b']);
  expect(drops).toEqual([
    ['connector_failed', 1],
    ['connector_failed', 1],
  ]);
});

test('a mark is passed when the records before it are finished, in every lane', async () => {
  const { queue, add, requests } = openQueue({ max_senders: 2, max_records: 1 });
  add([1, 'a'], [2, 'x'], [1, 'b']);
  const isPassed = queue.mark();
  add([2, 'later']);
  for (const index of [0, 1, 2]) {
    expect(isPassed()).toBe(false);
    requests[index].answer();
    await expect.poll(() => queue.records).toBe(3 - index);
  }
  expect(isPassed()).toBe(true);
});

test('what does not fit is counted, and so is what waits at the end', () => {
  const { queue, add, requests, drops } = openQueue({});
  add(...Array.from({ length: 70 }, () => [1, 'x'.repeat(512 * 1024)]));
  expect(requests.map(({ body }) => body.length)).toEqual([512 * 1024]);
  queue.close();
  expect(drops).toEqual([
    ['connector_full', 6],
    ['connector_stopped', 64],
  ]);
});
