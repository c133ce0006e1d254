import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFrame, FrameError, FrameReader } from './frame.ts';
import { PAGE, readRequest } from './request-reader.ts';

async function parseRequest(body) {
  const { data, ...fields } = await readRequest(body);
  return { ...fields, data: [...data].flat() };
}

test('a frame reads the same however it is split into chunks', async () => {
  const property = fc.asyncProperty(
    fc.uint8Array({ minLength: 1 }),
    fc.constantFrom(1, 3, 5, 7),
    fc.integer({ min: 1, max: 30 }),
    async (body, flags, size) => {
      const bytes = encodeFrame(Buffer.from(body), flags);
      const reader = new FrameReader(1000);
      for (let at = 0; at < bytes.length; at += size)
        expect(reader.push(bytes.subarray(at, at + size))).toBe(at + size >= bytes.length);
      expect(await reader.frame()).toEqual({ flags, body: Buffer.from(body) });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('any bytes after the magic are a frame, a part of one, or a FrameError', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(0, 0, 0, 1, 3, 5, 255), { maxLength: 24 }),
    async (bytes) => {
      const reader = new FrameReader(1000);
      const read = async () => reader.push(Buffer.from([...Buffer.from('ZBXD'), ...bytes])) && reader.frame();
      return read().then(
        () => true,
        (error) => error instanceof FrameError,
      );
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 3000 });
});

const field = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('h', 'h', 'h\\', true, null, [1, { a: ']' }], {}),
  fc.nat(),
);
const row = fc.record(
  { host: field, key: field, value: field, clock: field, ns: field, other: field },
  { requiredKeys: [] },
);
const request = fc.record({ request: field, data: fc.array(fc.oneof(row, fc.constant(null))) });

test('a request reads as JSON.parse reads it', async () => {
  const property = fc.asyncProperty(request, async (sent) => {
    const text = JSON.stringify(sent);
    expect(await parseRequest(Buffer.from(text))).toEqual(JSON.parse(text));
  });
  await fc.assert(property, { seed: 3, numRuns: 1000 });
});

test('a damaged request is refused exactly when JSON.parse refuses it', async () => {
  const fails = async (parse) => {
    try {
      return (await parse()) && false;
    } catch (error) {
      return error instanceof SyntaxError;
    }
  };
  const property = fc.asyncProperty(
    request,
    fc.nat(),
    fc.constantFrom('', '"', ',', '}', ']', '{', '\\', ' ', '0', '\n'),
    async (sent, seed, replacement) => {
      const text = JSON.stringify(sent, null, seed % 2);
      const at = 1 + (seed % (text.length - 1));
      const bytes = Buffer.from(text.slice(0, at) + replacement + text.slice(at + 1));
      expect(await fails(() => readRequest(bytes))).toBe(await fails(() => JSON.parse(bytes.toString())));
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 3000 });
});

test('numbers keep their digits, and a byte-order mark or whitespace changes nothing', async () => {
  const body =
    '\ufeff{ "data" : [\r\n {"value": 1.50 }, {"value":18446744073709551615}, {"ns" : 7 , "__proto__":{"host":"x"}} ] }\r\n';
  const { data } = await parseRequest(Buffer.from(body));
  expect(data.map(({ value, ns, host }) => [value, ns, host].join())).toEqual([
    '1.50,,',
    '18446744073709551615,,',
    ',7,',
  ]);
});

test.each([PAGE.rows - 1, PAGE.rows, PAGE.rows + 1, 3 * PAGE.rows])(
  '%i rows are read whole, in pages',
  async (count) => {
    const rows = Array.from({ length: count }, (_, n) => ({
      host: `h${n >> 4}`,
      value: n % 7000 ? `${n}` : 'x'.repeat(7e5),
    }));
    const text = JSON.stringify({ data: rows, request: 'last' }, null, count % 2);
    const { request: type, data } = await readRequest(Buffer.from(text));
    expect([type, data.length]).toEqual(['last', count]);
    expect([...data].every(({ length }) => length <= PAGE.rows)).toBe(true);
    expect(JSON.stringify([...data].flat()) === JSON.stringify(rows)).toBe(true);
    await expect(readRequest(Buffer.from(text.replace(/\}\s*\]/, '},]')))).rejects.toThrow(SyntaxError);
  },
);
