import { countWork } from '@tocsin/utils';
import { DocumentError, MalformedDocument } from './errors.ts';
import type { Json } from './json.ts';

const STEPS_PER_FIELD = 8;

export interface CsvDialect {
  /** If empty, the delimiter is taken from a first line such as `sep=;`, or else is a comma. */
  readonly delimiter: string;
  /** Empty if fields are never quoted. */
  readonly quotation: string;
  readonly hasHeader: boolean;
}

/** Returns an object per row, keyed by column name or number. As in Zabbix, an empty line is a row too. */
export function parseCsv(text: string, { delimiter, quotation, hasHeader }: CsvDialect): Json[] {
  const [preamble = '', declared = ','] = /^\ufeff?(?:sep=(.)\r?\n)?/iu.exec(text)!;
  const rows = parseRows(text.slice(preamble.length), delimiter || declared, quotation);
  if (!hasHeader) return rows.map((fields) => toRecord(fields.map((field, column) => [String(column + 1), field])));
  const [header = [], ...records] = rows;
  // As in Zabbix, an empty first line is a header with one column, whose name is empty.
  const names = header.length > 0 ? header : [''];
  if (new Set(names).size < names.length) throw new DocumentError('the header of the CSV names a column twice');
  return records.map((fields, index) => {
    if (fields.length > names.length)
      throw new DocumentError(`row ${index + 2} of the CSV has more fields than the header`);
    return toRecord(names.map((name, column) => [name, fields[column] ?? '']));
  });
}

function toRecord(fields: [name: string, value: string][]): Json {
  countWork(STEPS_PER_FIELD * (1 + fields.length));
  return new Map(fields);
}

function parseRows(text: string, delimiter: string, quotation: string): string[][] {
  const rows: string[][] = text === '' ? [] : [[]];
  const malformed = (cause: string): DocumentError => new MalformedDocument(`row ${rows.length} of the CSV ${cause}`);
  for (let at = 0; rows.length > 0;) {
    countWork(STEPS_PER_FIELD);
    const row = rows.at(-1)!;
    const start = at;
    let field;
    if (quotation !== '' && text.startsWith(quotation, at)) {
      do at = text.indexOf(quotation, at + quotation.length) + quotation.length;
      while (at > start + quotation.length && text.startsWith(quotation, at));
      if (at <= start + quotation.length) throw malformed('has a quote that is not closed');
      field = text
        .slice(start + quotation.length, at - quotation.length)
        .replaceAll(quotation + quotation, () => quotation);
    } else {
      while (at < text.length && text[at] !== '\n' && text[at] !== '\r' && !text.startsWith(delimiter, at)) at++;
      field = text.slice(start, at);
    }
    const hasMore = text.startsWith(delimiter, at);
    if (hasMore || at > start || row.length > 0) row.push(field);
    if (at === text.length) break;
    const ending = hasMore ? delimiter : ['\n', '\r\n'].find((lineEnd) => text.startsWith(lineEnd, at));
    if (!ending) throw malformed('has something other than a delimiter or a line end after a field');
    if (!hasMore) rows.push([]);
    at += ending.length;
  }
  return rows;
}
