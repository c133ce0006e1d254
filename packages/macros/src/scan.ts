import { scanUserMacro, type UserMacro } from './user-macro.ts';

/** `{HOST.NAME2}` has the name `HOST.NAME` and the index 1, and `{EVENT.TAGS.app}` has the key `app`. */
export interface BuiltInMacro {
  readonly name: string;
  readonly index: number;
  readonly key?: string;
  /** A macro function is to get it, and so needs it without units or a value map. */
  readonly isRaw?: boolean;
}

type Plain =
  | { readonly kind: 'user'; readonly macro: UserMacro; readonly written: string }
  | { readonly kind: 'built-in'; readonly macro: BuiltInMacro }
  | { readonly kind: 'discovered' | 'expression'; readonly text: string };

export interface MacroCall {
  readonly name: string;
  readonly parameters: readonly string[];
}

export type ScannedMacro = Plain & { readonly end: number; readonly call?: MacroCall };

const KEYED =
  /\{((?:EVENT|EVENT\.RECOVERY|SERVICE)\.TAGS|EVENT\.CAPTURES)\.(?:"((?:\\["\\]|[^"\\]){1,255})"|([^"{}\s]{1,255}))\}/y;
const BUILT_IN = /\{([A-Z][A-Z._]*)([1-9]?)\}/y;
const DISCOVERED = /\{#[A-Z\d_.]+\}/y;
const FUNCTION = /\.([a-z]+)\(/y;
const PARAMETER = / *(?:"((?:\\"|[^"]){0,2048}?)(?<!\\)" *|(?![ "])([^,)]{0,2048}))([,)])/y;
const MAX_EXPRESSION_LENGTH = 2048;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** Reads the macro of any kind that begins at `start`, if one does, with the function that it may be wrapped in. */
export function scanMacro(text: string, start: number): ScannedMacro | undefined {
  if (text[start] !== '{') return undefined;
  if (text[start + 1] !== '{') return scanPlain(text, start);
  const inner = scanPlain(text, start + 1);
  const name = inner && matchAt(FUNCTION, text, inner.end)?.[1];
  if (!name) return undefined;
  const parameters = [];
  for (let at = FUNCTION.lastIndex, found; (found = matchAt(PARAMETER, text, at));) {
    parameters.push(found[1]?.replaceAll('\\"', '"') ?? found[2]!);
    at = PARAMETER.lastIndex;
    if (found[3] === ')') return text[at] === '}' ? { ...inner, end: at + 1, call: { name, parameters } } : undefined;
  }
  return undefined;
}

function scanPlain(text: string, start: number): ScannedMacro | undefined {
  const user = scanUserMacro(text, start);
  if (user) return { kind: 'user', ...user, written: text.slice(start, user.end) };
  if (text[start + 1] === '?') return scanExpression(text, start);
  let found;
  if ((found = matchAt(DISCOVERED, text, start)))
    return { kind: 'discovered', text: found[0], end: DISCOVERED.lastIndex };
  if ((found = matchAt(KEYED, text, start))) {
    const key = found[2]?.replace(/\\(.)/g, '$1') ?? found[3];
    return { kind: 'built-in', macro: { name: found[1]!, index: 0, key }, end: KEYED.lastIndex };
  }
  if (!(found = matchAt(BUILT_IN, text, start))) return undefined;
  return { kind: 'built-in', macro: { name: found[1]!, index: Number(found[2] || 1) - 1 }, end: BUILT_IN.lastIndex };
}

function scanExpression(text: string, start: number): ScannedMacro | undefined {
  const limit = Math.min(text.length, start + MAX_EXPRESSION_LENGTH);
  for (let at = start + 2, depth = 0, isQuoted = false; at < limit; at++) {
    if (text[at] === '"') isQuoted = !isQuoted;
    else if (isQuoted) at += Number(text[at] === '\\');
    else if (text[at] === '{') depth++;
    else if (text[at] === '}' && depth-- === 0)
      return { kind: 'expression', text: text.slice(start + 2, at), end: at + 1 };
  }
  return undefined;
}
