import { brotliCompressSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readBody } from './body.ts';

const MIB = 1024 * 1024;
const replyOf = (chunks, headers = {}) => Object.assign(chunks, { headers });

test.each([
  ['gzip', gzipSync],
  ['br', brotliCompressSync],
])('a %s body of any size up to the limit is decompressed', async (encoding, compress) => {
  const read = (size) => readBody(replyOf([compress(Buffer.alloc(size))], { 'content-encoding': encoding }));
  for (const size of [5, 2 * MIB]) expect((await read(size)).body).toHaveLength(size);
  await expect(read(16 * MIB + 1)).rejects.toThrow('when it is decompressed');
});

test('while large replies hold all the memory, a small one is read and a large one is not', async () => {
  let end;
  const ended = new Promise((_, reject) => (end = reject));
  const chunk = Buffer.alloc(16 * MIB);
  async function* stalled() {
    yield chunk;
    await ended;
  }
  const held = Promise.allSettled(Array.from({ length: 64 }, () => readBody(replyOf(stalled()))));
  await new Promise(setImmediate);
  expect(await readBody(replyOf([Buffer.from('small')]))).toEqual({ body: 'small', bytes: 5 });
  await expect(readBody(replyOf([chunk]))).rejects.toThrow('together');
  end(new Error('reset'));
  await held;
  expect((await readBody(replyOf([chunk]))).bytes).toBe(chunk.length);
});
