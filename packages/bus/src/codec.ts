import { Packr } from 'msgpackr';

/** The first byte of all that crosses the bus or rests in the disk buffer. */
export const FORMAT_VERSION = 1;

export class FormatError extends Error {}

/** Written by a later release. Unlike damage, this passes when the reader is upgraded, so nothing may be skipped. */
export class NewerFormatError extends FormatError {}

const packr = new Packr({ useRecords: true, moreTypes: false });

export function encode(content: unknown): Uint8Array {
  const packed = packr.pack(content);
  const bytes = Buffer.allocUnsafe(packed.length + 1);
  bytes[0] = FORMAT_VERSION;
  bytes.set(packed, 1);
  return bytes;
}

export function decode<T>(bytes: Uint8Array): T {
  const version = bytes[0] ?? 0;
  if (version > FORMAT_VERSION && version < 0x20) {
    throw new NewerFormatError(`the data has format ${version}, and this release reads ${FORMAT_VERSION}: upgrade it`);
  }
  if (version !== FORMAT_VERSION) throw new FormatError('the data is not in a format of Tocsin');
  try {
    return packr.unpack(Buffer.from(bytes.buffer, bytes.byteOffset + 1, bytes.length - 1)) as T;
  } catch (error) {
    throw new FormatError('the data is damaged', { cause: error });
  }
}
