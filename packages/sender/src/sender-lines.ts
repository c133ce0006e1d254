import type { SenderRow } from '@tocsin/protocol';

interface LineFormat {
  /** Replaces "-" as the host. */
  readonly host?: string;
  readonly withTimestamps?: boolean;
  readonly withNs?: boolean;
}

/** One field, quoted or bare. */
const FIELD = /\s*(?:"((?:[^"\\]|\\.)*)"(?=\s|$)|([^\s"]\S*))/y;

function unescapeQuoted(text: string): string {
  return text.replace(/\\([\\"n])/g, (_, character: string) => (character === 'n' ? '\n' : character));
}

/** Parses a line of a `zabbix_sender` input file: `host key [clock] [ns] value`. Returns a message if it is invalid. */
export function parseSenderLine(
  line: string,
  { host: defaultHost, withTimestamps, withNs }: LineFormat,
): SenderRow | string {
  const names = ['host', 'key', ...(withTimestamps ? ['clock'] : []), ...(withNs ? ['ns'] : [])];
  const row: Record<string, string> = {};
  FIELD.lastIndex = 0;
  for (const name of names) {
    const [, quoted, bare] = FIELD.exec(line) ?? [];
    const field = quoted === undefined ? bare : unescapeQuoted(quoted);
    const isNumeric = name === 'clock' || name === 'ns';
    if (field === undefined || (isNumeric && !/^\d+$/.test(field))) return `the line must be: ${names.join(' ')} value`;
    row[name] = field;
  }
  const rest = line.slice(FIELD.lastIndex).trimStart();
  if (rest === '') return 'the value is missing';
  if (row.host === '-' && defaultHost === undefined) return '"-" as the host needs -s';
  return {
    ...row,
    host: row.host === '-' ? defaultHost : row.host,
    value: /^".*"\s*$/s.test(rest) ? unescapeQuoted(rest.trimEnd().slice(1, -1)) : rest,
  };
}
