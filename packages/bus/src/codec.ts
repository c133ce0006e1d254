import { Packr } from 'msgpackr';

/** The first byte of everything that crosses the bus or is stored in the disk buffer. Bundles have taken the 2. */
const FORMAT_VERSION = 1;
/** A first byte from here on is printable text, and not the version of a later release. */
const FIRST_PRINTABLE_BYTE = 0x20;

/** The data is damaged, or was not written by Tocsin. */
export class FormatError extends Error {}

/** The data was written by a later release. An upgrade of the reader will decode it, so it must not be skipped. */
export class NewerFormatError extends FormatError {}

const packr = new Packr({ useRecords: true, moreTypes: false });

/** Encodes as msgpack after a version byte. Property names are written too, so they are part of the format. */
export function encode(content: unknown): Uint8Array {
  const packed = packr.pack(content);
  const bytes = Buffer.allocUnsafe(packed.length + 1);
  bytes[0] = FORMAT_VERSION;
  bytes.set(packed, 1);
  return bytes;
}

export function decode<T>(bytes: Uint8Array): T {
  const version = bytes[0] ?? 0;
  if (version > FORMAT_VERSION && version < FIRST_PRINTABLE_BYTE) {
    throw new NewerFormatError(`the data has format ${version}, and this release reads ${FORMAT_VERSION}: upgrade it`);
  }
  if (version !== FORMAT_VERSION) throw new FormatError('the data is not in a Tocsin format');
  try {
    return packr.unpack(Buffer.from(bytes.buffer, bytes.byteOffset + 1, bytes.length - 1)) as T;
  } catch (error) {
    throw new FormatError('the data is damaged', { cause: error });
  }
}
