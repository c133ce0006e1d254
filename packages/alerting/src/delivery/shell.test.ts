import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { substituteValues } from './shell.ts';

const printed = (command, value) =>
  execFileSync('/bin/sh', ['-c', substituteValues(command.replaceAll('@', '\x000\0'), [value])], { encoding: 'utf8' });

const pieces = fc.constantFrom(...`' " \` \\ $(echo) ) * ; # \nEND\n é`.split(' '), '  ');
const VALUES = [
  '$(echo ran) `echo ran`',
  ...fc.sample(fc.string({ unit: pieces, minLength: 4 }), { seed: 1, numRuns: 8 }),
];

test.each([
  'printf %s @.',
  'printf %s "@."',
  "printf %s '@.'",
  String.raw`: '\' \"; printf %s @.`,
  'printf %s "$(printf %s "@.")"',
  'printf %s "$( (printf %s @) ; printf .)"',
  'a=`printf %s @.`; printf %s "$a"',
  "# it's a comment on @\nprintf %s @.",
  'head -c -3 <<END\n@.\'"\nEND',
  ": <<END\nit's\nEND\nprintf %s @.",
])('a value stays text in %j', (command) => {
  for (const value of VALUES) expect(printed(command, value)).toBe(`${value}.`);
});

test('a plain word is inserted unchanged, for a device whose shell has no variables', () => {
  expect(substituteValues('ping \x000\0', ['127.0.0.1'])).toBe('ping 127.0.0.1');
});
