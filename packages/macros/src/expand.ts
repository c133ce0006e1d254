import { applyMacroFunction } from './functions.ts';
import type { MacroScope } from './macro-scope.ts';
import { type BuiltInMacro, scanMacro, type ScannedMacro } from './scan.ts';
import type { UserMacro } from './user-macro.ts';

/** A macro without a value is left as it is written. */
export interface Resolvers {
  readonly user?: (macro: UserMacro, written: string) => string | undefined;
  readonly builtIn?: (macro: BuiltInMacro) => string | undefined;
  /** Gets the whole macro, such as `{#NAME}`. */
  readonly discovered?: (written: string) => string | undefined;
  /** Gets what is inside `{?…}`. */
  readonly expression?: (text: string) => string | undefined;
  /** Makes each value fit the place where it lands, such as a string in JSON. */
  readonly escape?: (value: string) => string;
  /** The day on which a time without a date falls. */
  readonly now?: number;
}

export const HIDDEN = '******';
/** What a macro shows when it has nothing to show. */
export const UNKNOWN = '*UNKNOWN*';

/** One pass: a value that looks like a macro stays text. */
export function expandMacros(text: string, resolvers: Resolvers): string {
  let result = '';
  let copied = 0;
  for (let at = text.indexOf('{'); at !== -1; at = text.indexOf('{', Math.max(at + 1, copied))) {
    const macro = scanMacro(text, at);
    let value = macro && valueOf(macro, resolvers);
    if (!macro || value === undefined) continue;
    if (macro.call && value !== UNKNOWN) value = applyMacroFunction(macro.call, value, resolvers.now ?? 0) ?? UNKNOWN;
    result += text.slice(copied, at) + (resolvers.escape?.(value) ?? value);
    copied = macro.end;
  }
  return copied === 0 ? text : result + text.slice(copied);
}

function valueOf(macro: ScannedMacro, resolvers: Resolvers): string | undefined {
  if (macro.kind === 'user') return resolvers.user?.(macro.macro, macro.written);
  if (macro.kind === 'built-in') return resolvers.builtIn?.(macro.call ? { ...macro.macro, isRaw: true } : macro.macro);
  return resolvers[macro.kind]?.(macro.text);
}

/** What is inside each `{?…}` of a text. */
export function expressionMacrosIn(text: string): string[] {
  const found = new Set<string>();
  if (text.includes('{?')) expandMacros(text, { expression: (inner) => (found.add(inner), '') });
  return [...found];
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

/** For an expression, whose results and errors are public. A secret has no value there. */
export function withholding(scope: MacroScope): NonNullable<Resolvers['user']> {
  return (macro) => {
    const found = scope.resolve(macro);
    return found?.secret ? undefined : found?.value;
  };
}
