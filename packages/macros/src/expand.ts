import type { MacroScope } from './macro-scope.ts';
import { scanUserMacro, type UserMacro } from './user-macro.ts';

/** `{HOST.NAME2}` has the name `HOST.NAME` and the index 1. */
export interface BuiltInMacro {
  readonly name: string;
  readonly index: number;
}

/** A macro without a value is left as it is written. */
export interface Resolvers {
  readonly user?: (macro: UserMacro, written: string) => string | undefined;
  readonly builtIn?: (macro: BuiltInMacro) => string | undefined;
}

export const HIDDEN = '******';

const BUILT_IN = /\{([A-Z][A-Z._]*)([1-9]?)\}/y;

/** One pass: a value that looks like a macro stays text. */
export function expandMacros(text: string, resolvers: Resolvers): string {
  let result = '';
  let copied = 0;
  for (let at = text.indexOf('{'); at !== -1; at = text.indexOf('{', Math.max(at + 1, copied))) {
    const found = resolveAt(text, at, resolvers);
    if (found?.value === undefined) continue;
    result += text.slice(copied, at) + found.value;
    copied = found.end;
  }
  return copied === 0 ? text : result + text.slice(copied);
}

function resolveAt(
  text: string,
  at: number,
  { user, builtIn }: Resolvers,
): { value?: string; end: number } | undefined {
  const scanned = scanUserMacro(text, at);
  if (scanned) return { value: user?.(scanned.macro, text.slice(at, scanned.end)), end: scanned.end };
  BUILT_IN.lastIndex = at;
  const match = BUILT_IN.exec(text);
  if (!match) return undefined;
  return { value: builtIn?.({ name: match[1]!, index: Number(match[2] || 1) - 1 }), end: at + match[0].length };
}

/** For settings that only a collector or an engine reads. */
export function revealing(scope: MacroScope): NonNullable<Resolvers['user']> {
  return (macro) => scope.resolve(macro)?.value;
}

/** For text that people will read. */
export function concealing(scope: MacroScope): NonNullable<Resolvers['user']> {
  return (macro) => {
    const found = scope.resolve(macro);
    return found?.secret ? HIDDEN : found?.value;
  };
}
