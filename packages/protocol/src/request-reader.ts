/** A row of `sender data`, of which nothing has been checked. */
export interface SenderRow {
  readonly host?: unknown;
  readonly key?: unknown;
  readonly value?: unknown;
  readonly state?: unknown;
  readonly clock?: unknown;
  readonly ns?: unknown;
  readonly timestamp?: unknown;
  readonly source?: unknown;
  readonly severity?: unknown;
  readonly eventid?: unknown;
  /** These four come from active agents. */
  readonly id?: unknown;
  readonly itemid?: unknown;
  readonly lastlogsize?: unknown;
  readonly mtime?: unknown;
}

export interface TrapperRequest {
  readonly request?: unknown;
  readonly data?: unknown;
  readonly [field: string]: unknown;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const ZERO = 0x30;
const NINE = 0x39;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_LIST = 0x5b;
const CLOSE_LIST = 0x5d;
const END = -1;

const USUAL_NAMES = ['host', 'key', 'value', 'clock', 'ns'].map((name) => ({ name, bytes: Buffer.from(`"${name}":`) }));

/**
 * Reads a request's JSON from its bytes. It knows the object, its rows, plain strings and short whole numbers, and
 * leaves all else to `JSON.parse`. That is faster than leaving all of it, and keeps every digit.
 */
class RequestReader {
  #at = 0;
  /** One character for each byte, so that an ASCII string is a slice of it. */
  readonly #latin1: string;
  #host: unknown;
  #hostStart = 0;
  #hostLength = 0;

  constructor(private readonly bytes: Buffer) {
    this.#latin1 = bytes.toString('latin1');
    if (this.#latin1.startsWith('\xef\xbb\xbf')) this.#at = 3;
  }

  request(): TrapperRequest {
    const members: [string, unknown][] = [];
    this.#expect(OPEN_OBJECT);
    while (this.#hasNext(CLOSE_OBJECT, members.length === 0)) {
      const name = this.#name();
      members.push([name, name === 'data' && this.#peek() === OPEN_LIST ? this.#rows() : this.#value()]);
    }
    if (this.#peek() !== END) throw this.#unexpected();
    return Object.fromEntries(members);
  }

  #rows(): unknown[] {
    const rows = [];
    this.#at++;
    while (this.#hasNext(CLOSE_LIST, rows.length === 0))
      rows.push(this.#peek() === OPEN_OBJECT ? this.#row() : this.#value());
    return rows;
  }

  #row(): SenderRow {
    const row: Record<string, unknown> = {
      host: undefined,
      key: undefined,
      value: undefined,
      clock: undefined,
      ns: undefined,
    };
    this.#at++;
    for (let place = 0; this.#hasNext(CLOSE_OBJECT, place === 0); place++) {
      const name = this.#name(USUAL_NAMES[place]);
      if (name === 'host') row.host = this.#hostValue();
      else if (name === 'key') row.key = this.#value();
      else if (name === 'value') row.value = this.#value();
      else if (name === 'clock') row.clock = this.#value();
      else if (name === 'ns') row.ns = this.#value();
      else Object.defineProperty(row, name, { value: this.#value(), enumerable: true, configurable: true });
    }
    return row;
  }

  /** Rows of one host come together, and one string for them all makes each later comparison trivial. */
  #hostValue(): unknown {
    if (
      this.#peek() === QUOTE &&
      typeof this.#host === 'string' &&
      this.#skip(this.bytes, this.#hostStart, this.#hostLength)
    )
      return this.#host;
    this.#hostStart = this.#at;
    this.#host = this.#value();
    this.#hostLength = this.#at - this.#hostStart;
    return this.#host;
  }

  #name(likely?: (typeof USUAL_NAMES)[number]): string {
    if (likely && this.#skip(likely.bytes, 0, likely.bytes.length)) return likely.name;
    if (this.#peek() !== QUOTE) throw this.#unexpected();
    const name = this.#string();
    this.#expect(COLON);
    return name;
  }

  /** A number that is not short and whole is returned as its text. */
  #value(): unknown {
    const first = this.#peek();
    if (first === QUOTE) return this.#string();
    const start = this.#at;
    let at = start;
    let whole = 0;
    let code;
    while ((code = this.bytes[at] ?? END) >= ZERO && code <= NINE) {
      whole = whole * 10 + code - ZERO;
      at++;
    }
    if (
      (code === COMMA || code === CLOSE_OBJECT) &&
      at > start &&
      at - start <= 15 &&
      (first !== ZERO || at - start === 1)
    ) {
      this.#at = at;
      return whole;
    }
    this.#skipValue();
    const value = this.#parseFrom(start);
    return typeof value === 'number' ? this.#latin1.slice(start, this.#at).trimEnd() : value;
  }

  #string(): string {
    const start = this.#at;
    return this.#skipString() ? this.#latin1.slice(start + 1, this.#at - 1) : (this.#parseFrom(start) as string);
  }

  /** True if it is printable ASCII without an escape. */
  #skipString(): boolean {
    const { bytes } = this;
    let isPlain = true;
    let at = this.#at + 1;
    for (let code; at < bytes.length && (code = bytes[at]!) !== QUOTE; at++) {
      if (code === BACKSLASH) at++;
      if (code === BACKSLASH || code < 0x20 || code > 0x7e) isPlain = false;
    }
    this.#at = at + 1;
    if (at >= bytes.length) throw this.#unexpected();
    return isPlain;
  }

  #skipValue(): void {
    for (let depth = 0, code; (code = this.#peek()) !== END;) {
      if (code === OPEN_OBJECT || code === OPEN_LIST) depth++;
      else if (code === CLOSE_OBJECT || code === CLOSE_LIST ? depth-- === 0 : code === COMMA && depth === 0) return;
      if (code === QUOTE) this.#skipString();
      else this.#at++;
    }
  }

  #parseFrom(start: number): unknown {
    try {
      return JSON.parse(this.bytes.toString('utf8', start, this.#at));
    } catch {
      throw new SyntaxError(`the value at byte ${start + 1} is malformed`);
    }
  }

  /** Skips these bytes if they come next. */
  #skip(wanted: Buffer, start: number, length: number): boolean {
    const { bytes } = this;
    const at = this.#at;
    if (at + length > bytes.length) return false;
    for (let index = 0; index < length; index++) if (bytes[at + index] !== wanted[start + index]) return false;
    this.#at += length;
    return true;
  }

  /** Takes the comma before another entry, or the bracket after the last. */
  #hasNext(closing: number, isFirst: boolean): boolean {
    const isClosed = this.#peek() === closing;
    if (isClosed) this.#at++;
    else if (!isFirst) this.#expect(COMMA);
    return !isClosed;
  }

  #expect(code: number): void {
    if (this.#peek() !== code) throw this.#unexpected();
    this.#at++;
  }

  #peek(): number {
    let code;
    while (
      (code = this.bytes[this.#at] ?? END) <= 0x20 &&
      (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09)
    )
      this.#at++;
    return code;
  }

  #unexpected(): SyntaxError {
    return new SyntaxError(this.#at >= this.bytes.length ? 'it breaks off' : `byte ${this.#at + 1} is unexpected`);
  }
}

/** Throws a `SyntaxError`, which quotes nothing, for a body that is not a JSON object. */
export function parseRequest(body: Buffer): TrapperRequest {
  return new RequestReader(body).request();
}
