import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ApiError } from '../errors.ts';
import { Body } from './body.ts';

const outline = (text, pieceBytes?) => Body.outline(Buffer.from(text), pieceBytes);
const parse = async (text, pieceBytes) => (await outline(text, pieceBytes)).parse();
const json = fc
  .tuple(fc.json({ stringUnit: 'grapheme' }), fc.nat(2))
  .map(([text, indent]) => JSON.stringify(JSON.parse(text), null, indent).replaceAll('toString', 'other'));
const pieceBytes = fc.integer({ min: 1, max: 40 });

test('a body that is parsed in pieces equals one that is parsed at once', async () => {
  const examples = [['{"__proto__":[1,2],"a":[[  ],{  }],"a":"\\\\"}', 1]];
  await fc.assert(
    fc.asyncProperty(json, pieceBytes, async (text, size) => {
      expect(JSON.stringify(await parse(text, size))).toBe(JSON.stringify(JSON.parse(text)));
    }),
    { seed: 1, numRuns: 1000, examples },
  );
});

test('a damaged body is refused exactly when JSON.parse refuses it', async () => {
  const insertion = fc.constantFrom('', ',', ':', '"', '\\', '[', ']', '{', '}', ' ', '1', '[1,2,3]', ',,');
  await fc.assert(
    fc.asyncProperty(json, pieceBytes, fc.nat(), fc.nat(2), insertion, async (text, size, place, removed, inserted) => {
      const index = place % (text.length + 1);
      const damaged = Buffer.from(text.slice(0, index) + inserted + text.slice(index + removed)).toString();
      const [expected] = await Promise.allSettled([(async () => JSON.parse(damaged))()]);
      if (expected.status === 'fulfilled') expect(await parse(damaged, size)).toEqual(expected.value);
      else await expect(parse(damaged, size)).rejects.toBeInstanceOf(ApiError);
    }),
    { seed: 2, numRuns: 3000 },
  );
});

test("the token and the id are found wherever they are, and are not confused with the parameters'", async () => {
  const call = { method: '"auth":"no"', params: { auth: 'no', id: 1 }, id: 'seven', auth: 'abc' };
  for (const body of [call, [{ auth: null }, call]])
    expect((await outline(JSON.stringify(body, null, 2))).callFields).toEqual({ auth: 'abc', id: 'seven' });
});

test.each([
  ['['.repeat(101), 'deeper than 100 levels'],
  [`[${'{},'.repeat(1e6)}{}]`, 'more than 1000000 lists and objects'],
  [`[${'0,'.repeat(3e6)}0]`, 'more than 3000000 values'],
  [`{"params":{"ids":[${'0,'.repeat(250_000)}0]}}`, 'an object, at byte 11, that holds more than 250000 values'],
  [`{${'"a":0,'.repeat(10_000)}"a":0}`, 'more than 10000 fields'],
  ['{"id":{"toString":0}}', 'No field may be named "toString"'],
])('a body past limit %# is refused before it is parsed', async (text, message) => {
  await expect(outline(text)).rejects.toThrow(message);
});
