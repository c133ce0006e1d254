import { applyMacroFunction } from './functions.ts';
import type { MacroScope } from './macro-scope.ts';
import { type BuiltInMacro, scanMacro, type ScannedMacro } from './scan.ts';
import type { UserMacro } from './user-macro.ts';

/** How to look up each kind of macro. A macro without a value is left as written. */
export interface Resolvers {
  readonly user?: (macro: UserMacro, written: string) => string | undefined;
  readonly builtIn?: (macro: BuiltInMacro) => string | undefined;
  /** Resolves an LLD macro. Receives the whole macro, such as `{#NAME}`. */
  readonly discovered?: (written: string) => string | undefined;
  /** Resolves an expression macro. Receives the text inside `{?…}`. */
  readonly expression?: (text: string) => string | undefined;
  /** Escapes each value for its destination, such as a JSON string. */
  readonly escape?: (value: string) => string;
  /** The current Unix time, from which `fmttime` takes the date for a time without one. */
  readonly now?: number;
  /** For a text that will be truncated: once the result is this long, no further macro is expanded. */
  readonly maxLength?: number;
}

/** Shown in place of a secret macro's value. */
export const SECRET_MASK = '******';
/** Shown for a macro that cannot be resolved, as in Zabbix. */
export const UNKNOWN = '*UNKNOWN*';

/** Expands macros in one pass: a value that looks like a macro is not expanded again. */
export function expandMacros(text: string, resolvers: Resolvers): string {
  let result = '';
  let copied = 0;
  for (let at = text.indexOf('{'); at !== -1; at = text.indexOf('{', Math.max(at + 1, copied))) {
    if (result.length >= (resolvers.maxLength ?? Infinity)) break;
    const macro = scanMacro(text, at);
    let value = macro && resolveMacro(macro, resolvers);
    if (!macro || value === undefined) continue;
    if (macro.call && value !== UNKNOWN) value = applyMacroFunction(macro.call, value, resolvers.now ?? 0) ?? UNKNOWN;
    result += text.slice(copied, at) + (resolvers.escape?.(value) ?? value);
    copied = macro.end;
  }
  return copied === 0 ? text : result + text.slice(copied);
}

function resolveMacro(macro: ScannedMacro, resolvers: Resolvers): string | undefined {
  if (macro.kind === 'user') return resolvers.user?.(macro.macro, macro.written);
  if (macro.kind === 'built-in') return resolvers.builtIn?.(macro.call ? { ...macro.macro, isRaw: true } : macro.macro);
  return resolvers[macro.kind]?.(macro.text);
}

/** The distinct expressions in the `{?…}` macros of a text. */
export function findExpressionMacros(text: string): string[] {
  const found = new Set<string>();
  function collect(expression: string): string {
    found.add(expression);
    return '';
  }
  if (text.includes('{?')) expandMacros(text, { expression: collect });
  return [...found];
}

/** Resolves user macros, secrets included. For settings that only a collector or an engine reads. */
export function revealSecrets(scope: MacroScope): NonNullable<Resolvers['user']> {
  return (macro) => scope.resolve(macro)?.value;
}

/** Resolves user macros, and masks secrets. For text that people read. */
export function maskSecrets(scope: MacroScope): NonNullable<Resolvers['user']> {
  return (macro) => {
    const found = scope.resolve(macro);
    return found?.secret ? SECRET_MASK : found?.value;
  };
}

/** Resolves user macros, and treats secrets as undefined. For expressions, whose results and errors are public. */
export function omitSecrets(scope: MacroScope): NonNullable<Resolvers['user']> {
  return (macro) => {
    const found = scope.resolve(macro);
    return found?.secret ? undefined : found?.value;
  };
}
