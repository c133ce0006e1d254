const HARMLESS = /^[\w.,:/@%+=-]+$/;

/**
 * Puts values into a command of the shell, where `\0` and a number mark their places. Each is quoted as its place
 * needs, so that the name of a problem or a line of a log is never read as code.
 */
export function withValues(command: string, values: readonly string[]): string {
  let quoting = '';
  return command.replace(/\0(\d+)\0|\\[^\0]?|['"]/gs, (token, place?: string) => {
    if (place === undefined) {
      // Within single quotes a backslash is itself, and hides nothing.
      const mark = quoting === "'" ? token.at(-1) : token;
      if (mark === quoting || (quoting === '' && (mark === '"' || mark === "'"))) quoting = quoting === '' ? mark : '';
      return token;
    }
    const value = values[Number(place)]!.replaceAll('\0', '');
    return HARMLESS.test(value) ? value : `${quoting}'${value.replaceAll("'", "'\\''")}'${quoting}`;
  });
}
