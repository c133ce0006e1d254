import { expect, test } from 'vitest';
import { parseSenderLine } from './sender-lines.ts';

// zabbix_sender 7.0 sends and refuses the same lines.
test.each([
  ['"a"  ', 'a'],
  ['""', ''],
  ['a "b" c ', 'a "b" c '],
  [String.raw`"a\\"`, 'a\\'],
  [String.raw`"\"a\" \q"`, String.raw`"a" \q`],
])('the value %s is sent', (written, value) =>
  expect(parseSenderLine(`shop note ${written}`, {})).toEqual({ host: 'shop', key: 'note', value }),
);

test.each([
  ['"door open" today', 'text follows'],
  ['"a" "b"', 'text follows'],
  ['"a"b"', 'text follows'],
  ['"a', 'no closing quote'],
  ['"', 'no closing quote'],
  [String.raw`"a\"`, 'no closing quote'],
])('the value %s is refused', (written, reason) =>
  expect(parseSenderLine(`shop note ${written}`, {})).toContain(reason),
);
