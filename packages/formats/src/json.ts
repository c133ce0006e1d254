import { narrow, numberToText } from '@tocsin/model';
import { MalformedDocument } from './errors.ts';

/** Unlike what `JSON.parse` gives, it keeps every digit of a whole number, and the order of members. */
export type Json = null | boolean | number | bigint | string | Json[] | Map<string, Json>;

const MAX_DEPTH = 256;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d*)?([eE][+-]?\d+)?/y;
const WORDS = Object.entries({ true: true, false: false, null: null });
const [QUOTE, BACKSLASH, COMMA, COLON] = [0x22, 0x5c, 0x2c, 0x3a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

class JsonReader {
  at: number;

  constructor(private readonly text: string) {
    this.at = Number(text.startsWith('\ufeff'));
  }

  value(depth: number): Json {
    const first = this.peek();
    if (first === QUOTE) return this.#string();
    if (first !== OPEN_LIST && first !== OPEN_OBJECT) return this.#scalar();
    if (depth === MAX_DEPTH) throw new MalformedDocument(`the JSON nests deeper than ${MAX_DEPTH} levels`);
    this.at++;
    return first === OPEN_LIST ? this.#list(depth + 1) : this.#object(depth + 1);
  }

  /** NaN at the end. */
  peek(): number {
    let code;
    while (
      (code = this.text.charCodeAt(this.at)) <= 0x20 &&
      (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09)
    )
      this.at++;
    return code;
  }

  unexpected(): MalformedDocument {
    const place = this.at < this.text.length ? `character ${this.at + 1} is unexpected` : 'it breaks off';
    return new MalformedDocument(`the value is not valid JSON: ${place}`);
  }

  #list(depth: number): Json[] {
    const entries: Json[] = [];
    if (this.#take(CLOSE_LIST)) return entries;
    do entries.push(this.value(depth));
    while (this.#take(COMMA));
    if (!this.#take(CLOSE_LIST)) throw this.unexpected();
    return entries;
  }

  /** Of two members with one name, the first stays. */
  #object(depth: number): Map<string, Json> {
    const members = new Map<string, Json>();
    if (this.#take(CLOSE_OBJECT)) return members;
    do {
      if (this.peek() !== QUOTE) throw this.unexpected();
      const name = this.#string();
      if (!this.#take(COLON)) throw this.unexpected();
      const value = this.value(depth);
      if (!members.has(name)) members.set(name, value);
    } while (this.#take(COMMA));
    if (!this.#take(CLOSE_OBJECT)) throw this.unexpected();
    return members;
  }

  #string(): string {
    const { text, at: start } = this;
    let hasEscape = false;
    let at = start + 1;
    for (let code; (code = text.charCodeAt(at)) !== QUOTE && code >= 0x20; at++) {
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
    const found = NUMBER.exec(this.text);
    const number = Number(found?.[0]);
    if (found && Number.isFinite(number)) {
      this.at = NUMBER.lastIndex;
      return found[0].length > 15 && (found[1] ?? found[2]) === undefined ? narrow(BigInt(found[0])) : number;
    }
    const word = WORDS.find(([spelling]) => this.text.startsWith(spelling, this.at));
    if (!word) throw this.unexpected();
    this.at += word[0].length;
    return word[1];
  }

  #take(code: number): boolean {
    return this.peek() === code && ++this.at > 0;
  }
}

export function parseJson(text: string): Json {
  const reader = new JsonReader(text);
  const value = reader.value(0);
  if (!Number.isNaN(reader.peek())) throw reader.unexpected();
  return value;
}

/** The object or list that a text begins with. As in Zabbix, whatever follows it is ignored. */
export function parseJsonDocument(text: string): Json {
  const reader = new JsonReader(text);
  if (reader.peek() !== OPEN_LIST && reader.peek() !== OPEN_OBJECT) throw reader.unexpected();
  return reader.value(0);
}

export function printJson(value: Json): string {
  if (typeof value === 'number' || typeof value === 'bigint') return numberToText(value);
  if (Array.isArray(value)) return `[${value.map(printJson).join()}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${Array.from(value, ([name, member]) => `${JSON.stringify(name)}:${printJson(member)}`).join()}}`;
}

/** A string as itself, and anything else as JSON. */
export function jsonToText(value: Json): string {
  return typeof value === 'string' ? value : printJson(value);
}
