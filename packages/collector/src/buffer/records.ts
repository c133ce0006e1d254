import { crc32 } from 'node:zlib';

/** The fields of a record that can be read without decoding its payload. */
export interface RecordHeader {
  readonly values: number;
  /** Unix seconds. */
  readonly writtenAt: number;
}

/** A range of a buffer file: one record, or damaged bytes if `record` is absent. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
  readonly record?: RecordHeader & { readonly payload: Buffer };
}

// The header: magic, CRC-32 of everything after the CRC, payload length, value count, write time.
const MAGIC = Buffer.from('TCSB');
const CRC_OFFSET = 4;
const LENGTH_OFFSET = 8;
const VALUES_OFFSET = 12;
const TIME_OFFSET = 16;
const HEADER_BYTES = 24;

export function frameRecord({ values, writtenAt }: RecordHeader, payload: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + payload.length);
  MAGIC.copy(bytes);
  bytes.writeUInt32LE(payload.length, LENGTH_OFFSET);
  bytes.writeUInt32LE(values, VALUES_OFFSET);
  bytes.writeDoubleLE(writtenAt, TIME_OFFSET);
  bytes.set(payload, HEADER_BYTES);
  bytes.writeUInt32LE(crc32(bytes.subarray(LENGTH_OFFSET)), CRC_OFFSET);
  return bytes;
}

/** The size that the first record claims to have, with its header. 0 if not even the header is there. */
export function statedSize(bytes: Buffer): number {
  return bytes.length < HEADER_BYTES ? 0 : HEADER_BYTES + bytes.readUInt32LE(LENGTH_OFFSET);
}

/** Returns the record at `start`, or undefined if no complete, undamaged record begins there. */
export function recordAt(bytes: Buffer, start: number): ByteRange | undefined {
  if (start + HEADER_BYTES > bytes.length || MAGIC.compare(bytes, start, start + MAGIC.length) !== 0) return undefined;
  const end = start + HEADER_BYTES + bytes.readUInt32LE(start + LENGTH_OFFSET);
  if (end > bytes.length) return undefined;
  if (crc32(bytes.subarray(start + LENGTH_OFFSET, end)) !== bytes.readUInt32LE(start + CRC_OFFSET)) return undefined;
  const values = bytes.readUInt32LE(start + VALUES_OFFSET);
  const writtenAt = bytes.readDoubleLE(start + TIME_OFFSET);
  return { start, end, record: { values, writtenAt, payload: bytes.subarray(start + HEADER_BYTES, end) } };
}

/** Splits a file into records and damaged ranges. A damaged range ends at the next valid record. */
export function* rangesOf(bytes: Buffer): Generator<ByteRange> {
  let start = 0;
  while (start < bytes.length) {
    const range = recordAt(bytes, start) ?? { start, end: findNextRecord(bytes, start) };
    yield range;
    start = range.end;
  }
}

function findNextRecord(bytes: Buffer, after: number): number {
  for (let offset = bytes.indexOf(MAGIC, after + 1); offset !== -1; offset = bytes.indexOf(MAGIC, offset + 1)) {
    if (recordAt(bytes, offset)) return offset;
  }
  return bytes.length;
}
