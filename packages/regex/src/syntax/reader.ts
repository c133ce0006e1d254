import { CharSet } from '../char-set.ts';
import { RegexError } from '../errors.ts';
import type { Node } from '../tree.ts';

/** A place in a pattern, and all that is known of the pattern so far. */
export class Reader {
  at = 0;
  groups = 0;
  hasMemory = false;
  isUnicode = false;
  /** Between `\Q` and `\E`. */
  isQuoting = false;
  readonly names = new Map<string, number>();

  /** `flags` are the letters of the options in force, as `(?im)` sets them. */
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
    const isThere = this.source.startsWith(text, this.at);
    if (isThere) this.at += text.length;
    return isThere;
  }

  /** Takes what a sticky pattern matches here. */
  match(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.source) ?? undefined;
    this.at += found?.[0].length ?? 0;
    return found;
  }

  codePoint(): number {
    const code = this.source.codePointAt(this.at);
    if (code === undefined) throw this.error('it ends too early');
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
    const set = this.has('i') ? CharSet.of(code).inAnyCase() : undefined;
    const isOne = !set || (set.ranges.length === 1 && set.ranges[0]![0] === set.ranges[0]![1]);
    return isOne ? { kind: 'text', text: String.fromCodePoint(code) } : { kind: 'set', set };
  }

  /** A name, a number, or a number relative to the groups so far. */
  groupReference(text: string): number | string {
    this.hasMemory = true;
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
