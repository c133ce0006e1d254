import { expect, test } from 'vitest';
import { Column } from './native.ts';
import { HistoryRows } from './rows.ts';
import { halve } from './split-upload.ts';
import { HISTORY_TABLES } from './tables.ts';

const LOG = 2;

/** Each encodes rows, given as texts, as one chunk. */
const FORMATS = {
  Native: {
    structure: HISTORY_TABLES[LOG].structure,
    encode(texts) {
      const rows = new HistoryRows(LOG, false);
      for (const text of texts) rows.add(text.length, 1, 2, 3, text, { timestamp: 4, source: text.slice(0, 9) });
      return rows.take().bytes;
    },
  },
  RowBinary: {
    structure: { hostids: 'Array(UInt64)', expires: 'Date', document: 'String' },
    encode(texts) {
      const bytes = new Column();
      for (const text of texts) {
        bytes.varint(text.length % 3);
        for (let index = 0; index < text.length % 3; index++) bytes.uint64(index);
        bytes.uint16(1);
        bytes.string(text);
      }
      return bytes.content;
    },
  },
  JSONEachRow: {
    structure: { text: 'String' },
    encode: (texts) => Buffer.from(texts.map((text) => `${JSON.stringify({ text })}\n`).join('')),
  },
};

const toSingleRows = (upload) => halve(upload)?.flatMap(toSingleRows) ?? [upload.chunks[0]];
const hex = (bytes) => Buffer.from(bytes).toString('hex');

test.each(Object.keys(FORMATS))('halving %s again and again gives each row whole, and in order', (format) => {
  const { structure, encode } = FORMATS[format];
  let seed = 1;
  const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  const randomTexts = () => Array.from({ length: 1 + below(200) }, () => 'é\n'.repeat(below(3) * below(60)));
  for (let round = 0; round < 20; round++) {
    const chunks = Array.from({ length: 1 + below(3) }, randomTexts);
    const rows = toSingleRows({ format, structure, chunks: chunks.map(encode) });
    expect(rows.map(hex)).toEqual(chunks.flat().map((text) => hex(encode([text]))));
  }
});
