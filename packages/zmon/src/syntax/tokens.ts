import { ConditionError } from '../errors.ts';

export interface Token {
  /** A Python keyword, such as `and`, counts as a symbol. */
  readonly kind: 'constant' | 'name' | 'symbol' | 'end';
  readonly text: string;
  readonly value?: null | boolean | bigint | number | string;
  readonly at: number;
}

const WHITESPACE_AND_COMMENTS = /(?:\s|\\\r?\n|#.*)*/y;
const STRING = /([uUrR]?)("""|'''|"|')((?:\\[^]|[^\\])*?)\2/y;
const NUMBER = /0[xX][\da-fA-F]+|0[oO][0-7]+|0[bB][01]+|((?:\d[\d_]*)?\.\d[\d_]*|\d[\d_]*\.?)([eE][+-]?\d+)?/y;
const NAME = /[\p{L}_][\p{L}\d_]*/uy;
const SYMBOL = /\*\*|\/\/|<<|>>|[<>=!]=|[-+*/%&|^~<>=()[\]{},:.]/y;
const KEYWORDS = new Set(['and', 'else', 'for', 'if', 'in', 'is', 'lambda', 'not', 'or']);
const CONSTANTS = new Map(Object.entries({ True: true, False: false, None: null }));
const ESCAPES: Readonly<Record<string, string>> = {
  n: '\n',
  r: '\r',
  t: '\t',
  '0': '\0',
  '\n': '',
  '\\': '\\',
  "'": "'",
  '"': '"',
};
const MAX_DIGITS = 1000;

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  const match = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    return pattern.exec(source);
  };

  function read(): Omit<Token, 'at'> {
    const string = match(STRING);
    if (string) {
      const isRaw = /r/i.test(string[1]!);
      return { kind: 'constant', text: string[0], value: isRaw ? string[3] : unescape(string[3]!) };
    }
    const number = match(NUMBER);
    if (number && number[0].length <= MAX_DIGITS) {
      const digits = number[0].replaceAll('_', '');
      const isFloat = number[1]?.includes('.') || number[2];
      return { kind: 'constant', text: number[0], value: isFloat ? Number(digits) : BigInt(digits) };
    }
    const text = (match(NAME) ?? match(SYMBOL))?.[0];
    if (text === undefined)
      throw new ConditionError(
        /['"]/.test(source[at]!) ? 'the quote is not closed' : `"${source[at]}" is unexpected`,
        at,
      );
    if (CONSTANTS.has(text)) return { kind: 'constant', text, value: CONSTANTS.get(text) };
    return { kind: KEYWORDS.has(text) || !match(NAME) ? 'symbol' : 'name', text };
  }

  for (;;) {
    at += match(WHITESPACE_AND_COMMENTS)![0].length;
    if (at >= source.length) break;
    tokens.push({ ...read(), at });
    at += tokens.at(-1)!.text.length;
  }
  return [...tokens, { kind: 'end', text: '', at }];
}

function unescape(text: string): string {
  return text.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|[^])/g, (escape, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? escape),
  );
}
