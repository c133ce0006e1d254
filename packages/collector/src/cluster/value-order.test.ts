import { afterEach, expect, test, vi } from 'vitest';
import { WaitingReplies } from '../shipper/waiting-replies.ts';
import { ValueOrder } from './value-order.ts';

afterEach(() => vi.useRealTimers());

test('replies stop waiting for a host that uses one server, until another hears from it', async () => {
  const otherServers = { exist: true, on: vi.fn(), tellSoon: vi.fn() };
  const waitUntilShipped = vi.fn();
  const order = new ValueOrder(otherServers, waitUntilShipped);
  for (let request = 0; request < 100; request++) await order.beforeReply([1], true);
  expect(waitUntilShipped).toHaveBeenCalledTimes(32);
  expect(otherServers.tellSoon).toHaveBeenCalledTimes(32);
  const [[, onReceivedElsewhere]] = otherServers.on.mock.calls;
  onReceivedElsewhere([1]);
  await order.beforeReply([1], true);
  expect(waitUntilShipped).toHaveBeenCalledTimes(33);
});

test('after a reply has waited in vain, none waits until the buffer has caught up', async () => {
  vi.useFakeTimers();
  const at = (offset) => ({ file: 1, offset, values: 0 });
  const replies = new WaitingReplies();
  const inVain = replies.wait(at(10));
  vi.advanceTimersByTime(2000);
  await inVain;
  expect(replies.wait(at(20))).toBeUndefined();
  replies.shippedThrough(at(10));
  const waiting = replies.wait(at(30));
  replies.shippedThrough(at(30));
  await expect(waiting).resolves.toBeUndefined();
});
