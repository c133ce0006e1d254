const NEEDS_NO_QUOTING = /^[\w.,:/@%+=-]+$/;
const TOKENS = /\0(\d+)\0|\\[^\0]?|\$\(|<<-?[ \t]*(\w+)|(?<=^|[\s;])#|['"`()\n]/g;

/** The shell construct that is open at a position. `<<` is a here-document. */
type Context = '' | '(' | '`' | '"' | "'" | '#' | '<<';

/**
 * Replaces the placeholders `\0N\0` in a shell command with values. A value that could be read as code is assigned to a
 * variable before the command, so it stays data even if the quoting around its placeholder is misjudged.
 */
export function substituteValues(command: string, values: readonly string[]): string {
  const assignments: string[] = [];
  const contexts: Context[] = [];
  let delimiter: string | undefined;

  function trackContext(token: string, rest: string): void {
    const context = contexts.at(-1) ?? '';
    const isCode = context === '' || context === '(' || context === '`';
    const isEnd = {
      '': false,
      '(': token === ')',
      '`': token === '`',
      '"': token === '"',
      // Within single quotes, a backslash escapes nothing.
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
    if (NEEDS_NO_QUOTING.test(value)) return value;
    const name = `tocsin_${assignments.length + 1}`;
    assignments.push(`${name}='${value.replaceAll("'", "'\\''")}'; `);
    const context = contexts.at(-1);
    if (context === '"' || context === '<<') return `\${${name}}`;
    return context === "'" ? `'"\${${name}}"'` : `"\${${name}}"`;
  }

  const body = command.replace(TOKENS, (token, index: string | undefined, word: string | undefined, at: number) => {
    if (index !== undefined) return reference(values[Number(index)]!.replaceAll('\0', ''));
    if (word === undefined) trackContext(token, command.slice(at + token.length));
    else if (/^[(`]?$/.test(contexts.at(-1) ?? '')) delimiter = word;
    return token;
  });
  return assignments.join('') + body;
}
