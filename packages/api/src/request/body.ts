import { isUtf8 } from 'node:buffer';
import { messageOf, TimeSlices } from '@tocsin/runtime';
import { decodeText } from '@tocsin/utils';
import { ApiError } from '../errors.ts';
import { type Container, Outline, type Piece, syntaxError } from './outline.ts';

const PIECE_BYTES = 64 * 1024;
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

/** The JSON of a request. It is outlined first, so that it can be refused before any value is built. */
export class Body {
  private constructor(
    private readonly bytes: Buffer,
    private readonly outline: Outline,
    private readonly slices: TimeSlices,
  ) {}

  static async outline(received: Buffer, pieceBytes = PIECE_BYTES): Promise<Body> {
    const slices = new TimeSlices();
    if (received.length > PIECE_BYTES) await slices.pause();
    const bytes = toUtf8(received);
    const outline = new Outline(bytes, pieceBytes);
    while (outline.advance()) if (slices.isDue) await slices.pause();
    return new Body(bytes, outline, slices);
  }

  get callFields(): Outline['callFields'] {
    return this.outline.callFields;
  }

  /** Gives what `JSON.parse` would give. */
  async parse(): Promise<unknown> {
    const whole = { start: 0, end: this.bytes.length, value: this.outline.longValue };
    const withoutLongValue = this.#parsePiece(whole, '', '');
    return whole.value ? this.#build(whole.value) : withoutLongValue;
  }

  async #build({ isList, pieces }: Container): Promise<object> {
    const built: object = isList ? [] : {};
    for (const piece of pieces) {
      if (this.slices.isDue) await this.slices.pause();
      const members = this.#parsePiece(piece, isList ? '[' : '{', isList ? ']' : '}') as object;
      const entries = isList ? (members as unknown[]) : Object.keys(members);
      if (entries.length === 0 && pieces.length > 1) throw syntaxError(`a value is missing at byte ${piece.start + 1}`);
      const longValue = piece.value && (await this.#build(piece.value));
      for (const entry of entries) {
        if (Array.isArray(built)) built.push(longValue ?? entry);
        else defineMember(built, entry as string, longValue ?? Reflect.get(members, entry as string));
      }
    }
    return built;
  }

  /** An empty list stands in for the piece's long value. */
  #parsePiece({ start, end, value }: Piece, open: string, close: string): unknown {
    const text = value
      ? `${this.bytes.toString('utf8', start, value.start)}[]${this.bytes.toString('utf8', value.end + 1, end)}`
      : this.bytes.toString('utf8', start, end);
    try {
      return JSON.parse(open + text + close);
    } catch (error) {
      throw syntaxError(start === 0 ? messageOf(error) : `counting from byte ${start}: ${messageOf(error)}`);
    }
  }
}

/** Unlike an assignment, this treats the name `__proto__` like any other. */
function defineMember(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

function toUtf8(bytes: Buffer): Buffer {
  const mayBeUtf16 = bytes.subarray(0, 2).includes(0);
  if (!mayBeUtf16 && isUtf8(bytes)) return bytes.subarray(0, 3).equals(BYTE_ORDER_MARK) ? bytes.subarray(3) : bytes;
  const text = decodeText(bytes);
  if (text === undefined) throw new ApiError('parse', 'The request is not UTF-8 or UTF-16 text.');
  return Buffer.from(text);
}
