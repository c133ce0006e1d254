export interface ItemKey {
  readonly name: string;
  /** Unquoted. A bracketed list is one parameter, with its brackets. */
  readonly parameters: readonly string[];
}

interface Parameter {
  readonly start: number;
  readonly end: number;
}

export interface ScannedKey {
  readonly nameEnd: number;
  readonly parameters: readonly Parameter[];
  readonly end: number;
}

export class ItemKeyError extends Error {
  constructor(
    message: string,
    readonly position: number,
  ) {
    super(message);
  }
}

const NAME = /[\w.-]+/y;
const QUOTED = /"[^"\\]*(?:\\"?[^"\\]*)*?(?<!\\)"/y;
const UNQUOTED = /[^,\]]*/y;

/** Finds the item key that begins at `start` in a longer text. */
export function scanItemKey(text: string, start = 0): ScannedKey {
  const nameEnd = skip(NAME, text, start);
  if (nameEnd === undefined) throw new ItemKeyError('a key begins with a letter, a digit, "_", "." or "-"', start);
  const parameters: Parameter[] = [];
  return { nameEnd, parameters, end: text[nameEnd] === '[' ? scanList(text, nameEnd, parameters) : nameEnd };
}

function scanList(text: string, open: number, found?: Parameter[]): number {
  let at = open;
  do {
    const start = skipBlanks(text, at + 1);
    let end: number | undefined;
    if (text[start] !== '[') end = skip(text[start] === '"' ? QUOTED : UNQUOTED, text, start);
    else if (found) end = scanList(text, start);
    else throw new ItemKeyError('lists in a key cannot be nested', start);
    if (end === undefined) throw new ItemKeyError('the quote is not closed', start);
    found?.push({ start, end });
    at = skipBlanks(text, end);
  } while (text[at] === ',');
  if (at >= text.length) throw new ItemKeyError('the "[" is not closed', open);
  if (text[at] !== ']') throw new ItemKeyError('expected "," or "]"', at);
  return at + 1;
}

function skip(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

function skipBlanks(text: string, at: number): number {
  while (text[at] === ' ') at++;
  return at;
}

function scanWhole(key: string): ScannedKey {
  const scanned = scanItemKey(key);
  if (scanned.end < key.length) throw new ItemKeyError(`unexpected "${key[scanned.end]}"`, scanned.end);
  return scanned;
}

export function parseItemKey(key: string): ItemKey {
  const { nameEnd, parameters } = scanWhole(key);
  return {
    name: key.slice(0, nameEnd),
    parameters: parameters.map(({ start, end }) => unquote(key.slice(start, end))),
  };
}

export function itemKeyError(key: string): string | undefined {
  try {
    scanWhole(key);
    return undefined;
  } catch (error) {
    if (!(error instanceof ItemKeyError)) throw error;
    return `${error.message} at character ${error.position + 1}`;
  }
}

/** Rewrites each parameter, and quotes a result that would otherwise change the key's shape. */
export function mapKeyParameters(key: string, rewrite: (parameter: string) => string): string {
  let result = '';
  let copied = 0;
  for (const { start, end } of scanWhole(key).parameters) {
    const raw = key.slice(start, end);
    result += key.slice(copied, start) + rewriteParameter(raw, rewrite);
    copied = end;
  }
  return result + key.slice(copied);
}

function rewriteParameter(raw: string, rewrite: (parameter: string) => string): string {
  if (raw.startsWith('[')) return mapKeyParameters(`_${raw}`, rewrite).slice(1);
  const before = unquote(raw);
  const after = rewrite(before);
  if (after === before) return raw;
  return raw.startsWith('"') || /^[ "[]|[,\]]/.test(after) ? `"${after.replaceAll('"', '\\"')}"` : after;
}

function unquote(raw: string): string {
  return raw.startsWith('"') ? raw.slice(1, -1).replaceAll('\\"', '"') : raw;
}

/** In an item's name, `$1` to `$9` stand for the parameters of its key. */
export function withKeyParameters(name: string, key: string): string {
  return name.replace(
    /(?<!\{)\$([1-9])/g,
    (written, digit: string) => parseItemKey(key).parameters[Number(digit) - 1] ?? written,
  );
}
