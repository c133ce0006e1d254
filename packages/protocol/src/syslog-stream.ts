const MAX_WHOLE_BYTES = 64 * 1024;
/** A longer message comes in parts of this size, each of which fits in a log value together with a heading. */
const PART_BYTES = 63 * 1024;
const LINE_FEED = 0x0a;
const DIGIT_ONE = 0x31;
const DIGIT_NINE = 0x39;
const LENGTH_PREFIX = /^(\d{1,8}) </;
const MAX_PREFIX_BYTES = 10;
/** In UTF-8, up to three bytes of the form 10xxxxxx follow a character's first byte. */
const TRAILING_BYTE = { mask: 0xc0, bits: 0x80, most: 3 };

/** A whole message, or a part of one that is too long to be held. Only the first part has the message's header. */
export type SyslogLine = string | { readonly part: string; readonly isFirst: boolean; readonly isLast: boolean };

/** Splits a TCP stream into messages, each either prefixed with its length or ended by a line feed (RFC 6587). */
export class SyslogStream {
  #rest: Buffer = Buffer.alloc(0);
  /** Within a long message: how many of its bytes are still to come, if it has stated its length. */
  #unfinished: { readonly missing: number | undefined } | undefined;

  /** Call without a chunk at the end of the stream. */
  take(chunk?: Buffer): SyslogLine[] {
    let bytes = this.#rest;
    if (chunk) bytes = bytes.length === 0 ? chunk : Buffer.concat([bytes, chunk]);
    const lines: SyslogLine[] = [];
    let at = 0;
    while (at < bytes.length) {
      const isFirst = this.#unfinished === undefined;
      const prefix = isFirst ? lengthPrefixAt(bytes, at) : undefined;
      const start = prefix?.start ?? at;
      const length = prefix?.length ?? this.#unfinished?.missing;
      const messageEnd = length === undefined ? bytes.indexOf(LINE_FEED, at) + 1 || Infinity : start + length;
      const isCut = Math.min(messageEnd, bytes.length) - start > MAX_WHOLE_BYTES;
      if (!isCut && messageEnd > bytes.length && chunk) break;
      at = isCut ? characterStart(bytes, start + PART_BYTES) : Math.min(messageEnd, bytes.length);
      const text = bytes.toString('utf8', start, at);
      lines.push(isFirst && !isCut ? text : { part: text, isFirst, isLast: !isCut });
      this.#unfinished = isCut ? { missing: length === undefined ? undefined : messageEnd - at } : undefined;
    }
    this.#rest = bytes.subarray(at);
    return lines;
  }
}

function lengthPrefixAt(bytes: Buffer, at: number): { start: number; length: number } | undefined {
  if (bytes[at]! < DIGIT_ONE || bytes[at]! > DIGIT_NINE) return undefined;
  const digits = LENGTH_PREFIX.exec(bytes.toString('latin1', at, at + MAX_PREFIX_BYTES))?.[1];
  return digits === undefined ? undefined : { start: at + digits.length + 1, length: Number(digits) };
}

/** Where the character begins that has a byte at this offset. */
function characterStart(bytes: Buffer, offset: number): number {
  let start = offset;
  while (offset - start < TRAILING_BYTE.most && (bytes[start]! & TRAILING_BYTE.mask) === TRAILING_BYTE.bits) start--;
  return start;
}
