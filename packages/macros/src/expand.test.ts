import fc from 'fast-check';
import { expect, test } from 'vitest';
import { concealing, expandMacros, MacroLevel, MacroScope, revealing } from './index.ts';

const level = (macros) =>
  new MacroLevel(Object.entries(macros).map(([macro, value]) => ({ macro, value, secret: value === 'hush' })));
const scope = new MacroScope([
  level({ '{$A}': 'host', '{$B}': '{$A}', '{$KEY}': 'hush', '{$A:regex:"^/v"}': 'pattern', '{$A:"/var"}': 'exact' }),
  level({ '{$A}': 'global', '{$A:far}': 'far', '{$C}': 'c', '{$C:"a \\"}"}': 'quoted' }),
]);

test.each([
  ['{$A} {$C} {$NONE} {$low}', 'host c {$NONE} {$low}'],
  ['{$A:/var} {$A: "/vol"} {$A:other}', 'exact pattern host'],
  ['{$A:far}', 'far'],
  ['{$C:"a \\"}"}', 'quoted'],
  ['{$B}', '{$A}'],
  ['{{$C}} {$', '{c} {$'],
  ['{HOST.NAME} {HOST.NAME3}', 'HOST.NAME#0 HOST.NAME#2'],
])('%s expands to %s', (text, expanded) => {
  expect(expandMacros(text, { user: revealing(scope), builtIn: ({ name, index }) => `${name}#${index}` })).toBe(
    expanded,
  );
});

test('a secret is hidden from people', () => {
  expect(expandMacros('{$KEY} {$KEY:x}', { user: concealing(scope) })).toBe('****** ******');
});

test('a text whose macros all stand for themselves is unchanged', () => {
  const text = fc.string({ unit: fc.constantFrom('{$', 'A', ':', '"', '\\', '}', ' ', 'regex:', '{'), maxLength: 20 });
  fc.assert(
    fc.property(text, (each) => expandMacros(each, { user: (_, written) => written }) === each),
    { seed: 1, numRuns: 3000 },
  );
});
