import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileJsonPath } from './jsonpath/query.ts';
import { DocumentError } from './errors.ts';
import { jsonToText, parseJson, printJson } from './json.ts';

const DOCUMENT = parseJson(
  '{"a":[{"n":1,"s":"x"},{"n":18446744073709551615,"s":"y"},null,[[]]],"__proto__":{"n":2},"":0}',
);

/** True if `work` returns or throws a `DocumentError`. Rethrows any other error. */
function failsCleanly(work) {
  try {
    work();
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
  }
  return true;
}

test('JSONPath keeps every digit', () => {
  expect(jsonToText(compileJsonPath('$.a[?(@.s=="y")].n.first()')(DOCUMENT))).toBe('18446744073709551615');
});

test('any JSONPath is refused, or gives a result or a DocumentError', () => {
  const part = fc.constantFrom(
    ...'$ . .. a n * [ ] [?( )] @ @.n $.a ( ) 0 -1 : , \' " \\ == =~ > && || ! + / ~ .sum() .length() "(" __proto__ 1e999'.split(
      ' ',
    ),
    ' ',
  );
  const path = fc.array(part, { maxLength: 12 }).map((parts) => `$${parts.join('')}`);
  const filter = fc.array(part, { maxLength: 6 }).map((parts) => `$..[?(${parts.join('')})]`);
  fc.assert(
    fc.property(fc.oneof(path, filter), (text) => failsCleanly(() => compileJsonPath(text)(DOCUMENT))),
    { seed: 1, numRuns: 30_000 },
  );
});

test.each([
  `$[?(${'('.repeat(30_000)}1)]`,
  `$[?(${'!'.repeat(30_000)}1)]`,
  `$[?(${'@[?('.repeat(10_000)}1)]`,
  `$${'..*'.repeat(20_000)}`,
])('a huge path does not overflow the stack (%#)', (text) =>
  expect(failsCleanly(() => compileJsonPath(text)(DOCUMENT))).toBe(true),
);

test('parseJson agrees with JSON.parse, and corrupt input throws a DocumentError', () => {
  fc.assert(
    fc.property(fc.json(), fc.nat(), fc.string({ maxLength: 2 }), (text, at, damage) => {
      expect(JSON.parse(printJson(parseJson(text)))).toEqual(JSON.parse(text));
      return failsCleanly(() =>
        parseJson(text.slice(0, at % text.length) + damage + text.slice(1 + (at % text.length))),
      );
    }),
    { seed: 2, numRuns: 2000 },
  );
  expect(() => parseJson('['.repeat(1e6))).toThrow(DocumentError);
});
