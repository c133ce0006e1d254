import { ConditionError } from '../errors.ts';

export interface Token {
  /** A word of Python, such as `and`, counts as a symbol. */
  readonly kind: 'constant' | 'name' | 'symbol' | 'end';
  readonly text: string;
  readonly value?: null | boolean | bigint | number | string;
  readonly at: number;
}

const FILLER = /(?:\s|\\\r?\n|#.*)*/y;
const STRING = /([uUrR]?)("""|'''|"|')((?:\\[^]|[^\\])*?)\2/y;
const NUMBER = /0[xX][\da-fA-F]+|0[oO][0-7]+|0[bB][01]+|((?:\d[\d_]*)?\.\d[\d_]*|\d[\d_]*\.?)([eE][+-]?\d+)?/y;
const NAME = /[\p{L}_][\p{L}\d_]*/uy;
const SYMBOL = /\*\*|\/\/|<<|>>|[<>=!]=|[-+*/%&|^~<>=()[\]{},:.]/y;
const WORDS = new Set(['and', 'else', 'for', 'if', 'in', 'is', 'lambda', 'not', 'or']);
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
    let found;
    if ((found = match(STRING)))
      return { kind: 'constant', text: found[0], value: /r/i.test(found[1]!) ? found[3] : unescape(found[3]!) };
    if ((found = match(NUMBER)) && found[0].length <= MAX_DIGITS) {
      const digits = found[0].replaceAll('_', '');
      return {
        kind: 'constant',
        text: found[0],
        value: found[1]?.includes('.') || found[2] ? Number(digits) : BigInt(digits),
      };
    }
    const text = (match(NAME) ?? match(SYMBOL))?.[0];
    if (text === undefined)
      throw new ConditionError(
        /['"]/.test(source[at]!) ? 'the quote is not closed' : `"${source[at]}" is unexpected`,
        at,
      );
    if (CONSTANTS.has(text)) return { kind: 'constant', text, value: CONSTANTS.get(text) };
    return { kind: WORDS.has(text) || !match(NAME) ? 'symbol' : 'name', text };
  }

  while ((at += match(FILLER)![0].length) < source.length) {
    tokens.push({ ...read(), at });
    at += tokens.at(-1)!.text.length;
  }
  return [...tokens, { kind: 'end', text: '', at }];
}

function unescape(text: string): string {
  return text.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|[^])/g, (whole, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? whole),
  );
}
