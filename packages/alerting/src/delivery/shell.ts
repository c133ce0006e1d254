const HARMLESS = /^[\w.,:/@%+=-]+$/;
const TOKENS = /\0(\d+)\0|\\[^\0]?|\$\(|<<-?[ \t]*(\w+)|(?<=^|[\s;])#|['"`()\n]/g;

/** What the shell is in the middle of. A here-document is `<<`. */
type Context = '' | '(' | '`' | '"' | "'" | '#' | '<<';

/**
 * Puts values into a command of the shell, where `\0` and a number mark their places. A value that could be read as
 * code goes into a variable before the command, so it stays text even where the quoting around its place is misjudged.
 */
export function withValues(command: string, values: readonly string[]): string {
  const [assignments, contexts] = [[] as string[], [] as Context[]];
  let delimiter: string | undefined;

  function follow(token: string, rest: string): void {
    const context = contexts.at(-1) ?? '';
    const isCode = context === '' || context === '(' || context === '`';
    const isEnd = {
      '': false,
      '(': token === ')',
      '`': token === '`',
      '"': token === '"',
      // Within single quotes a backslash is itself, and hides nothing.
      "'": token.endsWith("'"),
      '#': token.endsWith('\n'),
      '<<': token === '\n' && rest.split('\n', 1)[0]!.trim() === delimiter,
    }[context];
    if (isEnd) {
      if (contexts.pop() === '<<') delimiter = undefined;
    } else if (context === "'" || context === '#') return;
    else if (token === '$(' || token === '`') contexts.push(token.at(-1) as Context);
    else if (isCode && /^['"(#]$/.test(token)) contexts.push(token as Context);
    else if (isCode && token === '\n' && delimiter !== undefined) contexts.push('<<');
  }

  function reference(value: string): string {
    if (HARMLESS.test(value)) return value;
    const name = `tocsin_${assignments.length + 1}`;
    assignments.push(`${name}='${value.replaceAll("'", "'\\''")}'; `);
    const context = contexts.at(-1);
    if (context === '"' || context === '<<') return `\${${name}}`;
    return context === "'" ? `'"\${${name}}"'` : `"\${${name}}"`;
  }

  const body = command.replace(TOKENS, (token, place: string | undefined, word: string | undefined, at: number) => {
    if (place !== undefined) return reference(values[Number(place)]!.replaceAll('\0', ''));
    if (word === undefined) follow(token, command.slice(at + token.length));
    else if (/^[(`]?$/.test(contexts.at(-1) ?? '')) delimiter = word;
    return token;
  });
  return assignments.join('') + body;
}
