import { expect, onTestFinished, test } from 'vitest';
import { Webhooks } from './webhook.ts';

const threads = () => process.report.getReport().workers.length;

test('a thread is kept only while its media type is in use, and finishes its message first', async () => {
  const webhooks = new Webhooks();
  const others = threads();
  onTestFinished(() => webhooks.stop());
  const untilThereAre = (count) => expect.poll(threads, { timeout: 45_000, interval: 200 }).toBe(others + count);
  webhooks.keepReady(new Set([1, 2]));
  await untilThereAre(2);
  const sending = webhooks.run(2, 'return "sent"', [], 30_000);
  webhooks.keepReady(new Set([1]));
  expect(await sending).toMatchObject({ response: 'sent' });
  await untilThereAre(1);
  webhooks.keepReady(new Set());
  await untilThereAre(0);
});
