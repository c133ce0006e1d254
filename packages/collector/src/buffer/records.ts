import { crc32 } from 'node:zlib';

/** What can be known of a record without decoding its payload. */
export interface RecordHead {
  readonly values: number;
  /** Unix seconds. */
  readonly writtenAt: number;
}

/** A stretch of a file: a record, or bytes that are none. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
  readonly record?: RecordHead & { readonly payload: Buffer };
}

// Magic, CRC-32 of all that follows it, payload length, value count, time.
const MAGIC = Buffer.from('TCSB');
const CHECKED_FROM = 8;
export const HEADER_BYTES = 24;

export function frameRecord({ values, writtenAt }: RecordHead, payload: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + payload.length);
  MAGIC.copy(bytes);
  bytes.writeUInt32LE(payload.length, 8);
  bytes.writeUInt32LE(values, 12);
  bytes.writeDoubleLE(writtenAt, 16);
  bytes.set(payload, HEADER_BYTES);
  bytes.writeUInt32LE(crc32(bytes.subarray(CHECKED_FROM)), 4);
  return bytes;
}

/** The whole, undamaged record that begins at `start`, if one does. */
export function recordAt(bytes: Buffer, start: number): ByteRange | undefined {
  if (start + HEADER_BYTES > bytes.length || MAGIC.compare(bytes, start, start + MAGIC.length) !== 0) return undefined;
  const end = start + HEADER_BYTES + bytes.readUInt32LE(start + 8);
  if (end > bytes.length || crc32(bytes.subarray(start + CHECKED_FROM, end)) !== bytes.readUInt32LE(start + 4))
    return undefined;
  const [values, writtenAt] = [bytes.readUInt32LE(start + 12), bytes.readDoubleLE(start + 16)];
  return { start, end, record: { values, writtenAt, payload: bytes.subarray(start + HEADER_BYTES, end) } };
}

/** Damage reaches up to the next good record, so it costs only the records that it touches. */
export function* rangesOf(bytes: Buffer): Generator<ByteRange> {
  for (let start = 0, stretch; start < bytes.length; start = stretch.end) {
    stretch = recordAt(bytes, start) ?? { start, end: nextRecord(bytes, start) };
    yield stretch;
  }
}

function nextRecord(bytes: Buffer, after: number): number {
  for (let at = after; (at = bytes.indexOf(MAGIC, at + 1)) !== -1;) if (recordAt(bytes, at)) return at;
  return bytes.length;
}
