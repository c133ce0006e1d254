import fc from 'fast-check';
import { expect, test } from 'vitest';
import { itemKeyError, mapKeyParameters, parseItemKey } from './item-key.ts';

test.each([
  ['agent.ping', []],
  ['k[]', ['']],
  ['k[a,,c]', ['a', '', 'c']],
  ['k[ a , "b,]" ,c]', ['a ', 'b,]', 'c']],
  ['k["say \\"hi\\"","C:\\dir"]', ['say "hi"', 'C:\\dir']],
  ['k[[a,"]"],b]', ['[a,"]"]', 'b']],
])('%s has the parameters %j', (key, parameters) => {
  expect(parseItemKey(key).parameters).toEqual(parameters);
});

test.each([
  ['', 'a key begins'],
  ['k[a', 'not closed at character 2'],
  ['k["a]', 'quote is not closed at character 3'],
  ['k["a"b]', 'expected "," or "]" at character 6'],
  ['k[[[a]]]', 'cannot be nested'],
  ['k[a]b', 'unexpected "b" at character 5'],
])('%j is refused', (key, fault) => {
  expect(itemKeyError(key)).toContain(fault);
});

const text = fc.string({ unit: fc.constantFrom(...Array.from('ak[],"\\ é')), maxLength: 16 });

test('any text is either a key or refused with a place', () => {
  fc.assert(
    fc.property(text, (key) => void expect(itemKeyError(`k${key}`) ?? 'at character 0').toMatch(/at character \d+$/)),
    { seed: 1, numRuns: 3000 },
  );
});

test('a value that is put into a parameter stays that one parameter', () => {
  const value = text.filter((each) => !each.endsWith('\\'));
  const property = fc.property(value, (each) => {
    expect(parseItemKey(mapKeyParameters('k[a,M,"M"]', (given) => (given === 'M' ? each : given))).parameters).toEqual([
      'a',
      each,
      each,
    ]);
  });
  fc.assert(property, { seed: 2, numRuns: 3000 });
});
