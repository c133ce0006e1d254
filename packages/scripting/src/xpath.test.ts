import { MalformedDocument } from '@tocsin/formats';
// The built package, because a worker thread cannot load TypeScript.
import { runXPath } from '@tocsin/scripting';
import { expect, test } from 'vitest';

const ROWS = `<rows>${Array.from({ length: 3000 }, (_, id) => `<row id="${id}"><n>${id % 10}</n></row>`).join('')}</rows>`;

test.each(['count(//*[count(//*[count(//*) > 1]) > 1])', 'count(/rows/row[../row[../row[@id < 0]]])'])(
  'the runaway XPath %s is stopped, and the document can still be queried',
  (path) => {
    expect(() => runXPath(ROWS, path)).toThrow('the XPath took longer than 3 s');
    expect(runXPath(ROWS, 'string(//row[@id = 7]/following-sibling::row[n/text() = 3]/@id)')).toBe('13');
  },
);

test('the XPath thread reports errors by kind, and never answers from an earlier document', () => {
  expect(runXPath('<a>1</a>', 'string(self::a)')).toBe('1');
  expect(() => runXPath('<a>', 'string(self::a)')).toThrow(MalformedDocument);
  expect(() => runXPath('<a>', 'count(self::a)')).toThrow(MalformedDocument);
  expect(() => runXPath('<a>2</a>', 'self::[')).toThrow('the XPath is malformed');
  expect(runXPath('<a>2</a>', 'string(self::a)')).toBe('2');
});
