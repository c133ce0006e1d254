import { runToEnd } from '@tocsin/runtime';
import { expect, test } from 'vitest';
import { packTree, unpackTree } from '../thread/packed-tree.ts';
import { positions } from './node.ts';
import { readTree } from './read.ts';

const read = (format, text) => readTree({ name: 'a', format, text });
const nested = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

test.each([
  ['json', nested(70), 'a, line 1: it nests deeper than 64 levels'],
  ['json', '{\n  "a": 1,\n  }', 'a, line 3: it is not valid JSON: "}" is unexpected in column 3'],
  ['json', '{\r\n// note\r\n"a": 1}', 'a, line 2: it is not valid JSON: "/" is unexpected in column 1'],
  ['json', '{\n"a": 1', 'a, line 2: it is not valid JSON: it breaks off'],
  ['yaml', `a: &a [${'x,'.repeat(1000)}]\nb: [${'*a,'.repeat(1000)}]`, 'a: its aliases make it over 50 times as large'],
  ['xml', `<a>${'<b/>'.repeat(10_001)}</a>`, 'a, line 1: a mapping has more than 10000 tags'],
])('a refusal of %s names its cause (%#)', (format, text, message) =>
  expect(() => read(format, text)).toThrow(message),
);

test('a tree keeps its content and its lines on the way between threads', () => {
  const [tree] = read('yaml', `empty: []\nnone: {}\nitems:\n${'  - key: k\n    tags: [a, ""]\n'.repeat(3000)}`);
  const copy = runToEnd(unpackTree(runToEnd(packTree(tree))));
  expect(copy).toEqual(tree);
  expect(positions.get(copy.items[2999]).tags.get('tags')).toBe(6003);
});
