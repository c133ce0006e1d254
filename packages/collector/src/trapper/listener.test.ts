import { once } from 'node:events';
import { connect } from 'node:net';
import { AgentTls, encodeFrame, exchange } from '@tocsin/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { TRAPPER_LIMITS, TrapperListener } from './listener.ts';

async function start(limits) {
  const causes = [];
  const drops = { count: (_, { source }) => causes.push(source.replace(/^\S+ /, '')) };
  const listener = new TrapperListener(drops, new AgentTls({}), { ...TRAPPER_LIMITS, ...limits });
  const address = await listener.listen({ host: '127.0.0.1', port: 0 });
  listener.serve(async () => ({ response: 'success' }));
  onTestFinished(() => listener.close());
  async function dawdle(bytes) {
    const socket = connect(address).on('error', () => {});
    await once(socket, 'connect');
    return socket.write(encodeFrame('x'.repeat(5000)).subarray(0, bytes)) && socket;
  }
  const ask = async (size) =>
    String(await exchange({ ...address, timeoutMs: 30_000, maxReplyBytes: 99 }, 'x'.repeat(size)));
  return { causes, dawdle, ask };
}

test.each([
  ['every connection', { connections: 5 }, 1],
  ['all the memory', { heldBytes: 5000 }, 1000],
])('slow clients that hold %s give way to a quick one', async (_, limits, bytes) => {
  const { causes, dawdle, ask } = await start(limits);
  for (let client = 0; client < 5; client++) await dawdle(bytes);
  expect(await ask(500)).toBe('{"response":"success"}');
  await expect.poll(() => causes).toEqual(['too much at once']);
});

test('a silent client is hung up on, and so is one that only drips', async () => {
  const { causes, dawdle } = await start({ silenceMs: 200, requestMs: 600 });
  const [, dripping] = [await dawdle(0), await dawdle(20)];
  const timer = setInterval(() => dripping.write('x'), 20);
  onTestFinished(() => clearInterval(timer));
  await expect.poll(() => causes, { timeout: 30_000 }).toEqual(['too slow', 'too slow']);
});
