import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFrame, FrameError, FrameReader } from './frame.ts';
import { parseRequest } from './request-reader.ts';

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

test('a request reads as JSON.parse reads it', () => {
  const property = fc.property(request, (sent) => {
    const text = JSON.stringify(sent);
    expect(parseRequest(Buffer.from(text))).toEqual(JSON.parse(text));
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});

test('a damaged request is refused exactly when JSON.parse refuses it', () => {
  const fails = (parse) => {
    try {
      return parse() && false;
    } catch (error) {
      return error instanceof SyntaxError;
    }
  };
  const property = fc.property(
    request,
    fc.nat(),
    fc.constantFrom('', '"', ',', '}', ']', '{', '\\', ' ', '0', '\n'),
    (sent, seed, replacement) => {
      const text = JSON.stringify(sent, null, seed % 2);
      const at = 1 + (seed % (text.length - 1));
      const bytes = Buffer.from(text.slice(0, at) + replacement + text.slice(at + 1));
      expect(fails(() => parseRequest(bytes))).toBe(fails(() => JSON.parse(bytes.toString())));
    },
  );
  fc.assert(property, { seed: 4, numRuns: 3000 });
});

test('numbers keep their digits, and a byte-order mark or whitespace changes nothing', () => {
  const body =
    '\ufeff{ "data" : [\r\n {"value": 1.50 }, {"value":18446744073709551615}, {"ns" : 7 , "__proto__":{"host":"x"}} ] }\r\n';
  const { data } = parseRequest(Buffer.from(body));
  expect(data.map(({ value, ns, host }) => [value, ns, host].join())).toEqual([
    '1.50,,',
    '18446744073709551615,,',
    ',7,',
  ]);
});
