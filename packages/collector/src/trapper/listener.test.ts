import { once } from 'node:events';
import { connect } from 'node:net';
import { AgentTls, encodeFrame, exchange } from '@tocsin/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { TRAPPER_LIMITS, TrapperListener } from './listener.ts';

async function start(limits, handler = async () => ({ response: 'success' })) {
  const causes = [];
  const drops = { count: (_, { source }) => causes.push(source.replace(/^\S+ /, '')) };
  const listener = new TrapperListener(drops, new AgentTls({}), { ...TRAPPER_LIMITS, ...limits });
  const address = await listener.listen({ host: '127.0.0.1', port: 0 });
  listener.serve(handler);
  onTestFinished(() => listener.close());
  async function connectSlowClient(bytes) {
    const socket = connect(address).on('error', () => {});
    await once(socket, 'connect');
    return socket.write(encodeFrame('x'.repeat(5000)).subarray(0, bytes)) && socket;
  }
  const ask = async (size) =>
    String(await exchange({ ...address, timeoutMs: 30_000, maxReplyBytes: 99 }, 'x'.repeat(size)));
  return { causes, connectSlowClient, ask };
}

test.each([
  ['every connection', { connections: 5 }, 1],
  ['all the memory', { heldBytes: 5000 }, 1000],
])('slow clients that hold %s are disconnected in favour of a fast one', async (_, limits, bytes) => {
  const { causes, connectSlowClient, ask } = await start(limits);
  for (let client = 0; client < 5; client++) await connectSlowClient(bytes);
  expect(await ask(500)).toBe('{"response":"success"}');
  await expect.poll(() => causes).toEqual(['the trapper is overloaded']);
});

test('a silent client is disconnected, and so is one that sends too slowly', async () => {
  const { causes, connectSlowClient } = await start({ silenceMs: 200, requestMs: 600 });
  await connectSlowClient(0);
  const dripping = await connectSlowClient(20);
  const timer = setInterval(() => dripping.write('x'), 20);
  onTestFinished(() => clearInterval(timer));
  await expect.poll(() => causes, { timeout: 30_000 }).toEqual(['too slow', 'too slow']);
});

test('a small request is answered while large ones hold all the memory, and another large one is not', async () => {
  const held = [];
  const handler = async ({ length }) => (length > 100 ? new Promise((resolve) => held.push(resolve)) : { small: true });
  const { ask } = await start({ heldBytes: 100_000 }, handler);
  const large = [ask(49_987), ask(49_987)];
  await expect.poll(() => held.length).toBe(2);
  await expect(ask(5000)).rejects.toThrow('closed without an answer');
  expect(await ask(100)).toBe('{"small":true}');
  for (const resolve of held) resolve({});
  expect(await Promise.all(large)).toEqual(['{}', '{}']);
});
