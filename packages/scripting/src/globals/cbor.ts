import type { LibraryContext } from './bootstrap.ts';

/** Duktape's `CBOR` (RFC 8949). It writes no tags, and skips those that it reads. */
export function cborLibrary({ call, toData }: LibraryContext): Record<string, unknown> {
  const Major = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5, tag: 6, simple: 7 };
  const SIMPLE_VALUES = [false, true, null, undefined];
  const FIRST_SIMPLE_VALUE = 20;
  /** The low five bits of an item's first byte hold its argument if that is below 24, and otherwise one of these. */
  const Size = { oneByte: 24, twoBytes: 25, fourBytes: 26, eightBytes: 27, indefinite: 31 };
  const BREAK = 0xff;
  const scratch = new DataView(new ArrayBuffer(8));

  function fromHalfFloat(bits: number): number {
    const sign = bits & 0x8000 ? -1 : 1;
    const exponent = (bits >> 10) & 0x1f;
    const fraction = bits & 0x3ff;
    if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
    return sign * (exponent === 0 ? fraction * 2 ** -24 : (0x400 + fraction) * 2 ** (exponent - 25));
  }

  /** The bits of a half float that is exactly this number, if there is one. */
  function toHalfFloat(number: number): number | undefined {
    if (Number.isNaN(number)) return 0x7e00;
    scratch.setFloat32(0, number);
    const single = scratch.getUint32(0);
    const exponent = Math.min(Math.max(((single >> 23) & 0xff) - 112, 0), 0x1f);
    const bits = ((single >>> 31) << 15) | (exponent << 10) | ((single >> 13) & 0x3ff);
    return fromHalfFloat(bits) === number ? bits : undefined;
  }

  function encode(root: unknown): ArrayBuffer {
    const output: number[] = [];

    function writeScratch(major: number, size: number): void {
      output.push((major << 5) | size, ...new Uint8Array(scratch.buffer, 0, 2 ** (size - Size.oneByte)));
    }

    function writeHead(major: number, argument: number): void {
      if (argument < Size.oneByte) output.push((major << 5) | argument);
      else if (argument <= 0xff) output.push((major << 5) | Size.oneByte, argument);
      else if (argument <= 0xffff) output.push((major << 5) | Size.twoBytes, argument >> 8, argument & 0xff);
      else {
        scratch.setUint32(0, argument);
        writeScratch(major, Size.fourBytes);
      }
    }

    function writeNumber(number: number): void {
      if (Number.isInteger(number) && !Object.is(number, -0) && number >= -(2 ** 32) && number < 2 ** 32)
        return number < 0 ? writeHead(Major.negative, -1 - number) : writeHead(Major.unsigned, number);
      const half = toHalfFloat(number);
      if (half !== undefined) {
        scratch.setUint16(0, half);
        return writeScratch(Major.simple, Size.twoBytes);
      }
      const isSingle = new Float32Array([number])[0] === number;
      scratch[isSingle ? 'setFloat32' : 'setFloat64'](0, number);
      writeScratch(Major.simple, isSingle ? Size.fourBytes : Size.eightBytes);
    }

    function writeString(major: number, data: unknown): void {
      const bytes = new Uint8Array(call('toBytes', toData(data)) as ArrayBuffer);
      writeHead(major, bytes.length);
      for (const byte of bytes) output.push(byte);
    }

    function writeMap(entries: [string, unknown][]): void {
      const isShort = entries.length < Size.oneByte;
      output.push((Major.map << 5) | (isShort ? entries.length : Size.indefinite));
      for (const entry of entries) entry.forEach(write);
      if (!isShort) output.push(BREAK);
    }

    function write(value: unknown): void {
      const simpleIndex = SIMPLE_VALUES.indexOf(value as undefined);
      if (simpleIndex !== -1) writeHead(Major.simple, FIRST_SIMPLE_VALUE + simpleIndex);
      else if (typeof value === 'number') writeNumber(value);
      else if (typeof value === 'string') writeString(Major.text, value);
      else if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) writeString(Major.bytes, value);
      else if (Array.isArray(value)) {
        writeHead(Major.array, value.length);
        for (const element of value) write(element);
      } else writeMap(Object.entries(value as object));
    }

    write(root);
    return new Uint8Array(output).buffer;
  }

  function decode(data: unknown): unknown {
    if (!(data instanceof ArrayBuffer || ArrayBuffer.isView(data))) throw new TypeError('CBOR.decode needs bytes');
    const input = new Uint8Array(call('toBytes', toData(data)) as ArrayBuffer);
    let at = 0;
    const malformed = (): TypeError => new TypeError(`the CBOR is malformed at byte ${at}`);

    function take(length: number): Uint8Array {
      if (at + length > input.length) throw malformed();
      return input.slice(at, (at += length));
    }

    function readArgument(size: number): number {
      if (size < Size.oneByte) return size;
      if (size > Size.eightBytes) throw malformed();
      return take(2 ** (size - Size.oneByte)).reduce((number, byte) => number * 256 + byte, 0);
    }

    function readList<T>(size: number, readElement: () => T): T[] {
      const length = size === Size.indefinite ? undefined : readArgument(size);
      const list: T[] = [];
      while (length === undefined ? input[at] !== BREAK : list.length < length) list.push(readElement());
      if (length === undefined) at++;
      return list;
    }

    function readBytes(major: number, size: number): Uint8Array {
      if (size !== Size.indefinite) return take(readArgument(size));
      const chunks = readList(size, () => {
        const head = take(1)[0]!;
        if (head >> 5 !== major) throw malformed();
        return [...take(readArgument(head & 0x1f))];
      });
      return new Uint8Array(chunks.flat());
    }

    function readSimple(size: number): unknown {
      if (size === Size.twoBytes) return fromHalfFloat(readArgument(size));
      if (size === Size.fourBytes) return new DataView(take(4).buffer).getFloat32(0);
      if (size === Size.eightBytes) return new DataView(take(8).buffer).getFloat64(0);
      if (size < FIRST_SIMPLE_VALUE || size >= Size.oneByte) throw malformed();
      return SIMPLE_VALUES[size - FIRST_SIMPLE_VALUE];
    }

    function read(): unknown {
      const head = take(1)[0]!;
      const size = head & 0x1f;
      switch (head >> 5) {
        case Major.unsigned:
          return readArgument(size);
        case Major.negative:
          return -1 - readArgument(size);
        case Major.bytes:
          return readBytes(Major.bytes, size);
        case Major.text:
          return call('toText', toData(readBytes(Major.text, size)));
        case Major.array:
          return readList(size, read);
        case Major.map:
          return Object.fromEntries(readList(size, () => [String(read()), read()]));
        case Major.tag:
          readArgument(size);
          return read();
        default:
          return readSimple(size);
      }
    }

    const value = read();
    if (at < input.length) throw malformed();
    return value;
  }

  return { CBOR: { encode, decode } };
}
