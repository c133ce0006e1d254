import { expect, test } from 'vitest';
import { Xml } from './xml.ts';

const ROWS = `<rows>${Array.from({ length: 3000 }, (_, id) => `<row id="${id}"><n>${id % 10}</n></row>`).join('')}</rows>`;

test.each(['count(//*[count(//*[count(//*) > 1]) > 1])', 'count(/rows/row[../row[../row[@id < 0]]])'])(
  'the runaway XPath %s ends, and the document still answers',
  (path) =>
    Xml.with(ROWS, (xml) => {
      expect(() => xml.query(path)).toThrow('the XPath takes more than 50,000,000 steps');
      expect(xml.query('string(//row[@id = 7]/following-sibling::row[n/text() = 3]/@id)')).toBe('13');
    }),
);
