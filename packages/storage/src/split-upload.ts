import type { Upload } from './database.ts';
import { Column } from './native.ts';

type Halves<T> = readonly [T, T];

const FIXED_WIDTHS: Readonly<Record<string, number>> = {
  UInt8: 1,
  Date: 2,
  UInt32: 4,
  Int32: 4,
  UInt64: 8,
  Float64: 8,
};

/** Divides the rows of an upload into two, keeping their order. A single row cannot be divided. */
export function halve(upload: Upload): Halves<Upload> | undefined {
  const halves = halveChunks(upload);
  return (
    halves && [
      { ...upload, chunks: halves[0] },
      { ...upload, chunks: halves[1] },
    ]
  );
}

function halveChunks({ format, structure, chunks }: Upload): Halves<Uint8Array[]> | undefined {
  if (chunks.length > 1) return [chunks.slice(0, chunks.length >> 1), chunks.slice(chunks.length >> 1)];
  const bytes = chunks[0]!;
  const types = Object.values(structure);
  if (format === 'Native') return halveNativeBlock(bytes, types);
  const reader = new ValueReader(bytes);
  let cut = 0;
  while (cut < bytes.length / 2) {
    if (format === 'JSONEachRow') reader.skipLine();
    else for (const type of types) reader.skip(type, 1);
    if (reader.offset >= bytes.length) break;
    cut = reader.offset;
  }
  return cut === 0 ? undefined : [[bytes.subarray(0, cut)], [bytes.subarray(cut)]];
}

/** A block is its numbers of columns and rows, and then each column's name, type and values. */
function halveNativeBlock(block: Uint8Array, types: readonly string[]): Halves<Uint8Array[]> | undefined {
  const reader = new ValueReader(block);
  const columns = reader.varint();
  const rows = reader.varint();
  if (rows < 2) return undefined;
  const halves = [rows >> 1, rows - (rows >> 1)].map((count) => {
    const header = new Column();
    header.varint(columns);
    header.varint(count);
    return { count, parts: [header.content] };
  });
  for (const type of types) {
    const nameAndType = reader.take('String', 2);
    for (const { count, parts } of halves) parts.push(nameAndType, reader.take(type, count));
  }
  return [[Buffer.concat(halves[0]!.parts)], [Buffer.concat(halves[1]!.parts)]];
}

/** Finds where values end. Native and RowBinary encode them alike, except for arrays, which no Native upload has. */
class ValueReader {
  offset = 0;

  constructor(private readonly bytes: Uint8Array) {}

  varint(): number {
    let value = 0;
    for (let factor = 1; ; factor *= 0x80) {
      const byte = this.bytes[this.offset++] ?? 0;
      value += (byte & 0x7f) * factor;
      if (byte < 0x80) return value;
    }
  }

  skip(type: string, count: number): void {
    const width = FIXED_WIDTHS[type];
    if (width !== undefined) {
      this.offset += width * count;
      return;
    }
    if (type !== 'String' && type !== 'Array(UInt64)') throw new Error(`cannot split a column of the type ${type}`);
    for (let index = 0; index < count; index++) {
      const length = this.varint();
      this.offset += type === 'String' ? length : 8 * length;
    }
  }

  skipLine(): void {
    this.offset = this.bytes.indexOf(0x0a, this.offset) + 1 || this.bytes.length;
  }

  take(type: string, count: number): Uint8Array {
    const start = this.offset;
    this.skip(type, count);
    return this.bytes.subarray(start, this.offset);
  }
}
