import { CharSet } from '../char-set.ts';
import { RegexError } from '../errors.ts';
import type { Node } from '../tree.ts';

/** A cursor over a pattern, with the parser's state so far. */
export class Reader {
  at = 0;
  groups = 0;
  isPathDependent = false;
  isUnicode = false;
  /** Between `\Q` and `\E`. */
  isQuoting = false;
  readonly names = new Map<string, number>();

  /** `flags` are the letters of the active options, as `(?im)` sets them. */
  constructor(
    readonly source: string,
    public flags: string,
  ) {}

  get next(): string | undefined {
    return this.source[this.at];
  }

  has(flag: string): boolean {
    return this.flags.includes(flag);
  }

  take(text: string): boolean {
    const isNext = this.source.startsWith(text, this.at);
    if (isNext) this.at += text.length;
    return isNext;
  }

  /** Consumes what a sticky pattern matches at the cursor. */
  match(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.source) ?? undefined;
    this.at += found?.[0].length ?? 0;
    return found;
  }

  codePoint(): number {
    const code = this.source.codePointAt(this.at);
    if (code === undefined) throw this.error('unexpected end of the pattern');
    this.at += code > 0xffff ? 2 : 1;
    return code;
  }

  skipQuoteMarks(): void {
    for (;;) {
      if (this.take('\\E')) this.isQuoting = false;
      else if (!this.isQuoting && this.take('\\Q')) this.isQuoting = true;
      else return;
    }
  }

  literal(code: number): Node {
    const set = this.has('i') ? CharSet.of(code).caseInsensitive() : undefined;
    const isSingleCharacter = !set || (set.ranges.length === 1 && set.ranges[0]![0] === set.ranges[0]![1]);
    return isSingleCharacter ? { kind: 'text', text: String.fromCodePoint(code) } : { kind: 'set', set };
  }

  /** A name, a number, or a number relative to the groups so far. */
  groupReference(text: string): number | string {
    this.isPathDependent = true;
    if (!/^[+-]?\d+$/.test(text)) return text;
    if (text.startsWith('+')) return this.groups + Number(text);
    if (!text.startsWith('-')) return Number(text);
    if (-Number(text) > this.groups) throw this.error(`there is no group ${text}`);
    return this.groups + 1 + Number(text);
  }

  error(reason: string, at = this.at): RegexError {
    return new RegexError(`the regular expression is malformed at character ${at + 1}: ${reason}`);
  }
}
