/** An expression is invalid. `position` is a zero-based offset into its text. */
export class ExpressionError extends Error {
  constructor(
    readonly reason: string,
    readonly position: number,
  ) {
    super(`${reason} (at character ${position + 1})`);
  }
}

const MAX_DEPTH = 32;
const BLANKS = /[ \t\r\n]*/y;
const WORD_BEFORE = /[ \t\r\n)]/;
const WORD_AFTER = /[ \t\r\n(]/;

/** A cursor over an expression's text, shared by all parts of the parser. */
export class Scanner {
  at = 0;
  #depth = 0;

  constructor(readonly text: string) {}

  get next(): string | undefined {
    return this.text[this.at];
  }

  /** Consumes what a sticky pattern matches at the cursor. */
  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  skipBlanks(): void {
    this.match(BLANKS);
  }

  /** Consumes a symbol, or a word such as `and`, which must stand between whitespace or parentheses. */
  take(token: string): boolean {
    this.skipBlanks();
    if (!this.text.startsWith(token, this.at)) return false;
    if (/^[a-z]/.test(token)) {
      const isDelimited = token === 'not' || WORD_BEFORE.test(this.text[this.at - 1] ?? '');
      if (!isDelimited || !WORD_AFTER.test(this.text[this.at + token.length] ?? ' ')) return false;
    }
    this.at += token.length;
    return true;
  }

  expect(token: string): void {
    if (!this.take(token)) throw this.unexpected(`"${token}"`);
  }

  /** Reads a quoted string, in which `\"` and `\\` are escapes. With `lenient`, any other backslash is itself. */
  quoted(lenient: boolean): string {
    const open = this.at++;
    let value = '';
    for (; this.next !== '"'; this.at++) {
      if (this.next === undefined) throw new ExpressionError('the quote is not closed', open);
      if (this.next === '\\') {
        const escaped = this.text[this.at + 1];
        if (escaped === '"' || escaped === '\\') this.at++;
        else if (!lenient) throw new ExpressionError('only \\" and \\\\ are escapes in a string', this.at);
      }
      value += this.next;
    }
    this.at++;
    return value;
  }

  nested<T>(read: () => T): T {
    if (++this.#depth > MAX_DEPTH) throw new ExpressionError(`nesting is limited to ${MAX_DEPTH} levels`, this.at);
    const result = read();
    this.#depth--;
    return result;
  }

  unexpected(expected: string): ExpressionError {
    const found = this.next === undefined ? 'the end' : JSON.stringify(this.text.slice(this.at, this.at + 12));
    return new ExpressionError(`expected ${expected} but found ${found}`, this.at);
  }
}
