import { promisify } from 'node:util';
import { deflateSync, inflate } from 'node:zlib';
import { LEGACY_REQUEST_END } from './legacy-request.ts';

const MAGIC = Buffer.from('ZBXD');
const PROTOCOL = 0x01;
const COMPRESSED = 0x02;
const LARGE = 0x04;
const LENGTHS_AT = MAGIC.length + 1;

interface Frame {
  /** A reply uses the flags of its request. */
  readonly flags: number;
  readonly body: Buffer;
}

export class FrameError extends Error {
  constructor(
    readonly kind: 'malformed' | 'too large',
    message: string,
  ) {
    super(message);
  }
}

interface Header {
  readonly flags: number;
  readonly size: number;
  readonly bodyLength: number;
  readonly inflatedLength: number;
}

export function encodeFrame(content: string | Buffer, flags = PROTOCOL): Buffer {
  const plain = Buffer.from(content);
  const body = flags & COMPRESSED ? deflateSync(plain) : plain;
  const width = lengthWidth(flags);
  const header = Buffer.alloc(LENGTHS_AT + 2 * width);
  header.set(MAGIC);
  header[MAGIC.length] = flags;
  header.writeUInt32LE(body.length, LENGTHS_AT);
  header.writeUInt32LE(flags & COMPRESSED ? plain.length : 0, LENGTHS_AT + width);
  return Buffer.concat([header, body]);
}

/** Assembles one frame from chunks. Allocates only for the bytes received, whatever length the header declares. */
export class FrameReader {
  received = 0;
  #chunks: Buffer[] = [];
  #header: Header | undefined;
  /** A legacy XML request has no header, and is read up to its closing tag. */
  #isLegacy: boolean | undefined;
  #tail = '';

  constructor(private readonly maxBytes: number) {}

  /** The size that the header declares for the inflated body. 0 if the body is not compressed. */
  get inflatedLength(): number {
    return this.#header && this.#header.flags & COMPRESSED ? this.#header.inflatedLength : 0;
  }

  /** Returns true once the frame is complete. */
  push(chunk: Buffer): boolean {
    this.#chunks.push(chunk);
    this.received += chunk.length;
    this.#isLegacy ??= /^[\s<]/.test(chunk.toString('latin1', 0, 1));
    if (this.#isLegacy) return this.#endsLegacyRequest(chunk);
    this.#header ??= this.#readHeader(this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks));
    if (!this.#header) return false;
    const missing = this.#header.size + this.#header.bodyLength - this.received;
    if (missing < 0) throw new FrameError('malformed', 'the frame is longer than its header declares');
    return missing === 0;
  }

  async frame(): Promise<Frame> {
    const { flags, size, inflatedLength } = this.#header!;
    const chunks = this.#chunks.splice(0);
    const sent = (chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)).subarray(size);
    if (!(flags & COMPRESSED)) return { flags, body: sent };
    const body = await promisify(inflate)(sent, { maxOutputLength: Math.max(1, inflatedLength) }).catch(
      () => undefined,
    );
    if (body?.length !== inflatedLength)
      throw new FrameError('malformed', 'the body does not inflate to its stated size');
    return { flags, body };
  }

  #endsLegacyRequest(chunk: Buffer): boolean {
    if (this.received > this.maxBytes)
      throw new FrameError('too large', `the request is larger than ${this.maxBytes} bytes`);
    const text = this.#tail + chunk.toString('latin1');
    this.#tail = text.slice(-LEGACY_REQUEST_END.length);
    if (text.includes(LEGACY_REQUEST_END))
      this.#header = { flags: PROTOCOL, size: 0, bodyLength: this.received, inflatedLength: 0 };
    return this.#header !== undefined;
  }

  #readHeader(start: Buffer): Header | undefined {
    const known = Math.min(start.length, MAGIC.length);
    if (MAGIC.compare(start, 0, known, 0, known) !== 0) throw new FrameError('malformed', 'the header is not "ZBXD"');
    const flags = start[MAGIC.length];
    if (flags === undefined) return undefined;
    if ((flags & ~(COMPRESSED | LARGE)) !== PROTOCOL)
      throw new FrameError('malformed', `the flags ${flags} are unknown`);
    const width = lengthWidth(flags);
    const size = LENGTHS_AT + 2 * width;
    if (start.length < size) return undefined;
    const lengthAt = (at: number): number => (width === 8 ? Number(start.readBigUInt64LE(at)) : start.readUInt32LE(at));
    const bodyLength = lengthAt(LENGTHS_AT);
    const inflatedLength = lengthAt(LENGTHS_AT + width);
    const largest = Math.max(bodyLength, flags & COMPRESSED ? inflatedLength : 0);
    if (largest > this.maxBytes) {
      throw new FrameError('too large', `the frame declares ${largest} bytes, and the limit is ${this.maxBytes}`);
    }
    return { flags, size, bodyLength, inflatedLength };
  }
}

function lengthWidth(flags: number): number {
  return flags & LARGE ? 8 : 4;
}
