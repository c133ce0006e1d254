import { expandMacros, type Resolvers, scanMacro, type UserMacro } from '@tocsin/macros';
import type { CommandValue } from '../delivery/shell.ts';

/**
 * Splits a command into the code of its author and the values of its macros.
 *
 * A global macro is code, because only a super admin can write one, as with a script. So is a user macro that starts
 * the command, which chooses the program anyway. Any other value may come from a device, from low-level discovery or
 * from the admin of one host.
 */
export function splitCommand(
  command: string,
  resolvers: Resolvers,
  isGlobal: (macro: UserMacro) => boolean,
): (string | CommandValue)[] {
  const parts: (string | CommandValue)[] = [];
  const start = command.search(/\S/);
  let copied = 0;
  for (let at = command.indexOf('{'); at !== -1; at = command.indexOf('{', Math.max(at + 1, copied))) {
    const macro = scanMacro(command, at);
    if (!macro) continue;
    const written = command.slice(at, macro.end);
    // A user macro may stand in another macro's parameters, and may itself hold a macro such as {HOST.CONN}.
    const withUserMacros = expandMacros(written, { user: resolvers.user });
    const isUserMacro = macro.kind === 'user';
    // Rights are checked on expression macros when they are saved, which those in a host's macros would escape.
    const isTrusted = !isUserMacro || isGlobal(macro.macro);
    const inner = { ...resolvers, user: undefined, expression: isTrusted ? resolvers.expression : undefined };
    const isCode = isUserMacro && withUserMacros !== written && (isTrusted || at === start);
    const value = isCode ? withUserMacros : expandMacros(withUserMacros, inner);
    if (value === written) continue;
    parts.push(command.slice(copied, at));
    parts.push(...(isCode ? splitCommand(value, inner, isGlobal) : [{ value, maySplit: isUserMacro }]));
    copied = macro.end;
  }
  return [...parts, command.slice(copied)];
}
