import type { SenderRow } from '@tocsin/protocol';

interface LineFormat {
  /** Replaces "-" as the host. */
  readonly host?: string;
  readonly withTimestamps?: boolean;
  readonly withNs?: boolean;
}

/** One field, quoted or bare. Only spaces and tabs separate fields: a no-break space is part of one. */
const FIELD = /[ \t]*(?:"((?:[^"\\]|\\.)*)"(?=[ \t]|$)|([^ \t"][^ \t]*))/y;
const LARGEST: Readonly<Record<string, number>> = { clock: 2 ** 32 - 1, ns: 999_999_999 };

function unescapeQuoted(text: string): string {
  return text.replace(/\\([\\"n])/g, (_, character: string) => (character === 'n' ? '\n' : character));
}

/** The value is the rest of the line. If that starts with a quote, it must be one quoted field. */
function parseValue(rest: string): { value: string } | string {
  if (rest === '') return 'the value is missing';
  if (!rest.startsWith('"')) return { value: rest };
  let end = 1;
  while (end < rest.length && rest[end] !== '"') end += rest[end] === '\\' ? 2 : 1;
  if (end >= rest.length) return 'the value has no closing quote';
  if (rest.slice(end + 1).trim() !== '') return 'text follows the quoted value; write a quote within a value as \\"';
  return { value: unescapeQuoted(rest.slice(1, end)) };
}

/** Parses a line of a `zabbix_sender` input file: `host key [clock] [ns] value`. Returns a message if it is invalid. */
export function parseSenderLine(
  line: string,
  { host: defaultHost, withTimestamps, withNs }: LineFormat,
): SenderRow | string {
  const names = ['host', 'key', ...(withTimestamps ? ['clock'] : []), ...(withNs ? ['ns'] : [])];
  const row: Record<string, string | number> = {};
  FIELD.lastIndex = 0;
  for (const name of names) {
    const [, quoted, bare] = FIELD.exec(line) ?? [];
    const field = quoted === undefined ? bare : unescapeQuoted(quoted);
    const largest = LARGEST[name];
    if (!field || (largest && !/^\d+$/.test(field))) return `the line must be: ${names.join(' ')} value`;
    if (largest && Number(field) > largest) return `the ${name} is larger than ${largest}`;
    row[name] = largest ? Number(field) : field;
  }
  const parsed = parseValue(line.slice(FIELD.lastIndex).replace(/^[ \t]+/, ''));
  if (typeof parsed === 'string') return parsed;
  if (row.host === '-' && defaultHost === undefined) return '"-" as the host needs -s';
  return { ...row, host: row.host === '-' ? defaultHost : row.host, value: parsed.value };
}
