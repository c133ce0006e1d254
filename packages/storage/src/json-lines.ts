import { TimeSlices } from '@tocsin/runtime';

const NEWLINE = 0x0a;
const BLOCK_BYTES = 64 * 1024;

/** Parses a result that has one JSON value on each line. A block of lines is parsed only when it is reached. */
export function* parseLines<Row>(bytes: Buffer): Generator<Row> {
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf(NEWLINE, start + BLOCK_BYTES) + 1 || bytes.length;
    yield* JSON.parse(`[${bytes.toString('utf8', start, end).trim().replaceAll('\n', ',')}]`) as Row[];
    start = end;
  }
}

/** Like `Array.from`, but lets other work run while a long list is made. */
export async function collect<Row, Result>(rows: Iterable<Row>, convert: (row: Row) => Result): Promise<Result[]> {
  const slices = new TimeSlices();
  const results: Result[] = [];
  for (const row of rows) {
    results.push(convert(row));
    if (slices.isDue) await slices.pause();
  }
  return results;
}
