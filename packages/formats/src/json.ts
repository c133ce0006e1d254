import { narrow, numberToText } from '@tocsin/model';
import { countWork } from '@tocsin/utils';
import { MalformedDocument } from './errors.ts';
import { ResultSize } from './result-size.ts';

/**
 * A JSON value. Unlike the result of `JSON.parse`, it keeps every digit of an integer, and the order of members.
 */
export type Json = null | boolean | number | bigint | string | Json[] | Map<string, Json>;

const MAX_DEPTH = 256;
const STEPS_PER_NODE = 8;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d*)?([eE][+-]?\d+)?/y;
const LITERALS = Object.entries({ true: true, false: false, null: null });
const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_LIST = 0x5b;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

class JsonReader {
  at: number;

  constructor(private readonly text: string) {
    this.at = Number(text.startsWith('\ufeff'));
  }

  value(depth: number): Json {
    countWork(STEPS_PER_NODE);
    const first = this.peek();
    if (first === QUOTE) return this.#string();
    if (first !== OPEN_LIST && first !== OPEN_OBJECT) return this.#scalar();
    if (depth === MAX_DEPTH) throw new MalformedDocument(`the JSON nests deeper than ${MAX_DEPTH} levels`);
    this.at++;
    return first === OPEN_LIST ? this.#list(depth + 1) : this.#object(depth + 1);
  }

  /** Skips whitespace, and returns the next character code, or NaN at the end. */
  peek(): number {
    for (;;) {
      const code = this.text.charCodeAt(this.at);
      if (code !== SPACE && code !== LINE_FEED && code !== CARRIAGE_RETURN && code !== TAB) return code;
      this.at++;
    }
  }

  unexpected(): MalformedDocument {
    const cause = this.at < this.text.length ? `character ${this.at + 1} is unexpected` : 'it breaks off';
    return new MalformedDocument(`the value is not valid JSON: ${cause}`);
  }

  #list(depth: number): Json[] {
    const entries: Json[] = [];
    if (this.#take(CLOSE_LIST)) return entries;
    do entries.push(this.value(depth));
    while (this.#take(COMMA));
    if (!this.#take(CLOSE_LIST)) throw this.unexpected();
    return entries;
  }

  /** Of two members with one name, the last wins. */
  #object(depth: number): Map<string, Json> {
    const members = new Map<string, Json>();
    if (this.#take(CLOSE_OBJECT)) return members;
    do {
      if (this.peek() !== QUOTE) throw this.unexpected();
      const name = this.#string();
      if (!this.#take(COLON)) throw this.unexpected();
      members.set(name, this.value(depth));
    } while (this.#take(COMMA));
    if (!this.#take(CLOSE_OBJECT)) throw this.unexpected();
    return members;
  }

  #string(): string {
    const { text, at: start } = this;
    let hasEscape = false;
    let at = start + 1;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE || code < SPACE) break;
      if (code !== BACKSLASH) continue;
      hasEscape = true;
      at++;
    }
    this.at = at;
    if (text.charCodeAt(at) !== QUOTE) throw this.unexpected();
    this.at++;
    try {
      return hasEscape ? (JSON.parse(text.slice(start, this.at)) as string) : text.slice(start + 1, at);
    } catch {
      throw new MalformedDocument(`the value is not valid JSON: the string at character ${start + 1} has a bad escape`);
    }
  }

  #scalar(): Json {
    NUMBER.lastIndex = this.at;
    const match = NUMBER.exec(this.text);
    const number = Number(match?.[0]);
    if (match && Number.isFinite(number)) {
      this.at = NUMBER.lastIndex;
      const isLongInteger = match[0].length > 15 && (match[1] ?? match[2]) === undefined;
      return isLongInteger ? narrow(BigInt(match[0])) : number;
    }
    const literal = LITERALS.find(([spelling]) => this.text.startsWith(spelling, this.at));
    if (!literal) throw this.unexpected();
    this.at += literal[0].length;
    return literal[1];
  }

  #take(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }
}

export function parseJson(text: string): Json {
  const reader = new JsonReader(text);
  const value = reader.value(0);
  if (!Number.isNaN(reader.peek())) throw reader.unexpected();
  return value;
}

/** Parses the object or array at the start of the text. As in Zabbix, whatever follows is ignored. */
export function parseJsonDocument(text: string): Json {
  const reader = new JsonReader(text);
  if (reader.peek() !== OPEN_LIST && reader.peek() !== OPEN_OBJECT) throw reader.unexpected();
  return reader.value(0);
}

/** Throws a `DocumentError` if the text would be too long. A query's result may hold one large node many times. */
export function printJson(root: Json): string {
  const size = new ResultSize();
  // Strings are concatenated, because a join would copy a large member again at each level of nesting.
  function print(value: Json): string {
    if (typeof value === 'number' || typeof value === 'bigint') return size.of(numberToText(value));
    if (typeof value !== 'object' || value === null) return size.of(JSON.stringify(value));
    const isList = Array.isArray(value);
    let members = '';
    value.forEach((member: Json, key: string | number) => {
      if (members !== '') members += size.of(',');
      members += isList ? print(member) : size.of(`${JSON.stringify(key)}:`) + print(member);
    });
    size.add('[]'.length);
    return isList ? `[${members}]` : `{${members}}`;
  }
  return print(root);
}

/** Returns a string unquoted, and any other value as JSON. */
export function jsonToText(value: Json): string {
  if (typeof value === 'string') return value;
  return Object.is(value, -0) ? '-0' : printJson(value);
}
