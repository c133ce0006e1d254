import { ApiError } from '../errors.ts';

const MAX_DEPTH = 100;
/** Lists and objects take far more memory than other values. */
const MAX_CONTAINERS = 1_000_000;
const MAX_VALUES = 3_000_000;
/** An object is validated in one go, whereas a list of objects can be validated in slices. */
const MAX_VALUES_IN_OBJECT = 250_000;
const MAX_FIELDS = 10_000;

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT, CAPITAL_S] = Buffer.from('"\\,[]{}S');
/** The fields of a call that are needed before the body is parsed. Matched where a string begins. */
const CALL_FIELD = /^"(auth|id)"\s*:\s*("[\w .:-]{1,100}"|-?(?:0|[1-9]\d*)(?=[\s,}]))/;
/** An object with this field makes every `Number()` and `String()` throw that is given it in place of a plain value. */
const FORBIDDEN_FIELD = /^"toString"\s*:/;
const LOOK_AHEAD_BYTES = 200;

/** Consecutive members of a list or an object, without the commas around them. */
export interface Piece {
  readonly start: number;
  readonly end: number;
  /** If set, the piece is one member, and this is its value. */
  readonly value?: Container;
}

/** A list or an object that is too long to be parsed at once. `start` and `end` are the offsets of its brackets. */
export interface Container {
  readonly isList: boolean;
  readonly start: number;
  readonly end: number;
  readonly pieces: readonly Piece[];
}

/** A list or an object whose end has not been reached. */
interface OpenContainer {
  readonly isList: boolean;
  readonly start: number;
  readonly valuesBefore: number;
  readonly pieces: Piece[];
  members: number;
  pieceStart: number;
  memberStart: number;
  /** The value of the current member, if it is a long one. */
  longValue: Container | undefined;
}

/**
 * Finds the structure of a JSON-RPC body without building its values. It enforces the limits on the body's shape, finds
 * the token wherever it is, and cuts long lists and objects into pieces. The syntax is left for `JSON.parse` to check.
 */
export class Outline {
  /** The first `auth` and `id` of the body's calls. */
  readonly callFields: { auth?: unknown; id?: unknown } = {};
  /** The whole body as one member. */
  readonly #root = openContainer(true, -1, 0);
  readonly #open = [this.#root];
  #position = 0;
  #isInString = false;
  #values = 0;
  #containers = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly pieceBytes: number,
  ) {}

  /** The outermost list or object, if it is a long one. */
  get longValue(): Container | undefined {
    return this.#root.longValue;
  }

  /** Reads the next `pieceBytes`. Returns false at the end of the body. */
  advance(): boolean {
    const { bytes } = this;
    const stop = Math.min(bytes.length, this.#position + this.pieceBytes);
    let position = this.#position;
    for (; position < stop; position++) {
      const byte = bytes[position];
      if (this.#isInString) {
        if (byte === BACKSLASH) position++;
        else if (byte === QUOTE) this.#isInString = false;
      } else if (byte === QUOTE) this.#beginString(position);
      else if (byte === COMMA) this.#endMember(position, false);
      else if (byte === OPEN_LIST || byte === OPEN_OBJECT) this.#begin(position, byte === OPEN_LIST);
      else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) this.#end(position, byte === CLOSE_LIST);
    }
    this.#position = position;
    if (position < bytes.length) return true;
    if (this.#open.length > 1) throw syntaxError('it ends before all of its brackets are closed');
    return false;
  }

  /** Whether the innermost open object is a call: the body itself, or a member of a batch. */
  get #isInCall(): boolean {
    const open = this.#open;
    return !open.at(-1)!.isList && (open.length === 2 || (open.length === 3 && open[1]!.isList));
  }

  #beginString(position: number): void {
    this.#isInString = true;
    if (this.bytes[position + 3] === CAPITAL_S && FORBIDDEN_FIELD.test(this.#textAt(position)))
      throw new ApiError('request', `No field may be named "toString", as the one at byte ${position + 1} is.`);
    if (!this.#isInCall) return;
    const [, name, value] = CALL_FIELD.exec(this.#textAt(position)) ?? [];
    if (name) this.callFields[name as 'auth' | 'id'] ??= JSON.parse(value!);
  }

  #textAt(position: number): string {
    return this.bytes.toString('latin1', position, position + LOOK_AHEAD_BYTES);
  }

  #begin(position: number, isList: boolean): void {
    if (this.#open.length > MAX_DEPTH) throw tooComplex(`nests deeper than ${MAX_DEPTH} levels`);
    if (++this.#containers > MAX_CONTAINERS) throw tooComplex(`has more than ${MAX_CONTAINERS} lists and objects`);
    this.#open.push(openContainer(isList, position, this.#values));
  }

  #endMember(position: number, isLast: boolean): void {
    const container = this.#open.at(-1)!;
    if (container === this.#root) throw this.#unexpected(position);
    if (++this.#values > MAX_VALUES) throw tooComplex(`has more than ${MAX_VALUES} values`);
    const { pieces, pieceStart, memberStart, longValue } = container;
    container.members++;
    container.memberStart = position + 1;
    if (longValue) {
      if (pieceStart < memberStart) pieces.push({ start: pieceStart, end: memberStart - 1 });
      pieces.push({ start: memberStart, end: position, value: longValue });
    } else if (position - pieceStart > this.pieceBytes || (isLast && pieces.length > 0)) {
      pieces.push({ start: pieceStart, end: position });
    } else {
      return;
    }
    container.pieceStart = position + 1;
    container.longValue = undefined;
  }

  #end(position: number, isList: boolean): void {
    const container = this.#open.at(-1)!;
    if (container === this.#root || container.isList !== isList) throw this.#unexpected(position);
    const isEmpty = position === container.start + 1;
    if (!isEmpty) this.#endMember(position, true);
    const { start, pieces, members, valuesBefore } = container;
    if (!isList && members > MAX_FIELDS)
      throw tooComplex(`has an object, at byte ${start + 1}, with more than ${MAX_FIELDS} fields`);
    if (!isList && !this.#isInCall && this.#values - valuesBefore > MAX_VALUES_IN_OBJECT)
      throw tooComplex(`has an object, at byte ${start + 1}, that holds more than ${MAX_VALUES_IN_OBJECT} values`);
    this.#open.pop();
    if (pieces.length === 0) return;
    const parent = this.#open.at(-1)!;
    if (parent.longValue) throw this.#unexpected(start);
    parent.longValue = { isList, start, end: position, pieces };
  }

  #unexpected(position: number): ApiError {
    return syntaxError(`the "${String.fromCharCode(this.bytes[position]!)}" at byte ${position + 1} is unexpected`);
  }
}

function openContainer(isList: boolean, start: number, valuesBefore: number): OpenContainer {
  const first = start + 1;
  return {
    isList,
    start,
    valuesBefore,
    pieces: [],
    members: 0,
    pieceStart: first,
    memberStart: first,
    longValue: undefined,
  };
}

export function syntaxError(cause: string): ApiError {
  return new ApiError('parse', `The request is not valid JSON: ${cause}.`);
}

function tooComplex(what: string): ApiError {
  return new ApiError('request', `The request ${what}. Send it in several parts.`);
}
