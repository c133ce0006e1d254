import { type Pausable, runInSlices } from '@tocsin/runtime';
import { encode } from './codec.ts';

/** A longer list is packed this many elements at a time. */
const ELEMENTS_PER_PACK = 500;
/** The msgpack markers of a list whose length takes two bytes, and four. A shorter list has its length in the marker. */
const ARRAY_16 = 0xdc;
const ARRAY_32 = 0xdd;

/**
 * Like `encode`, for content whose objects hold long lists. `decode` reads the result, since msgpack values can be
 * joined, and each separately packed value defines the records that it uses. The content must not change meanwhile.
 */
export async function encodeInSlices(content: unknown): Promise<Uint8Array> {
  if (!hasLongList(content)) return encode(content);
  const versionByte = encode(null).subarray(0, 1);
  const pieces = [versionByte];
  await runInSlices(packInto(pieces, content));
  return Buffer.concat(pieces);
}

const pack = (value: unknown): Uint8Array => encode(value).subarray(1);

function hasLongList(value: unknown): boolean {
  if (Array.isArray(value)) return value.length > ELEMENTS_PER_PACK;
  return value?.constructor === Object && Object.values(value).some(hasLongList);
}

function* packInto(pieces: Uint8Array[], value: unknown): Pausable {
  if (!hasLongList(value)) {
    pieces.push(pack(value));
  } else if (Array.isArray(value)) {
    const header = Buffer.alloc(5, ARRAY_32);
    header.writeUInt32BE(value.length, 1);
    pieces.push(header);
    for (let start = 0; start < value.length; start += ELEMENTS_PER_PACK) {
      const packed = pack(value.slice(start, start + ELEMENTS_PER_PACK));
      pieces.push(packed.subarray(packed[0] === ARRAY_16 ? 3 : 1));
      yield;
    }
  } else {
    // A record is its property names followed by its values, and a null takes one byte.
    const members = Object.entries(value as object);
    pieces.push(pack(Object.fromEntries(members.map(([name]) => [name, null]))).subarray(0, -members.length));
    for (const [, member] of members) yield* packInto(pieces, member);
  }
}
