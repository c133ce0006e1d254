import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { buildCommand } from './shell.ts';

const folder = mkdtempSync(join(tmpdir(), 'tocsin-shell-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** `@` marks the macros in a command. */
const build = (command, value, isLocal = true, maySplit = false) =>
  buildCommand(
    command.split(/(@)/).map((part) => (part === '@' ? { value, maySplit } : part)),
    isLocal,
  );

function printed(shell, command) {
  const { stdout, stderr, error } = spawnSync(shell, ['-c', command], { cwd: folder, encoding: 'utf8' });
  expect([error, stderr, existsSync(join(folder, 'ran'))], command).toEqual([undefined, '', false]);
  return stdout;
}

const ATTACKS = ['$(touch ran)', '`touch ran`', 'a[$(touch ran)]', '; touch ran', '\nE\ntouch ran\n', '\\'];
const WORDS = ['E', 'esac', 'TOCSIN_END', '2', '-n', 'x=1', 'HOME', '%s', ''];
const pieces = fc.constantFrom(...ATTACKS, ...WORDS, ...Array.from(`'"\\$()*?;#&|<>{}[]!~\t\r\n é🔔`));
const anyValue = fc.oneof(fc.constantFrom(...ATTACKS, ...WORDS), fc.string({ unit: pieces, maxLength: 6 }));

/** Each of these prints the value and a dot. */
const PRINTERS = [
  'printf %s @.',
  'printf %s "@."',
  "printf %s '@.'",
  String.raw`: '\' \"; printf %s @.`,
  'e=; printf %s $e@.',
  'printf %s @>&1; printf .',
  'printf %s \\\n  @.',
  'printf %s ${unset:-@}.',
  'printf %s "${unset:-@}."',
  'printf %s "${unset:-"@"}."',
  'a=@.@; printf %s "${a%@}"',
  'a=$@.; printf %s "${a#?}"',
  'a="$@."; printf %s "${a#?}"',
  'a="\\@."; printf %s "${a#?}"',
  `a="\${unset:-'@'}"; a=\${a%?}; printf %s "\${a#?}."`,
  ': $(( (1 << 2) + 1 ))\nprintf %s @.',
  ': $# ${#} a#b; printf %s @.',
  "# it's a comment on @\nprintf %s @.",
  'case @ in @) printf %s @.;; esac',
  'case x in\n@.) ;;\n(y) ;;\n*) printf %s "@."\nesac',
  'for a in @.; do printf %s "$a"; done',
  ": <<E\nit's\nE\nprintf %s @.",
  ": <<'E'\nit's $(\nE\nprintf %s @.",
  ...['E', "'E'", '"E"', '\\E', " 'E'"].map((delimiter) => `head -c -3 <<${delimiter}\n@.'"\nE`),
  "head -c -9 <<'E F'\n@.$a `b` \\\nE F",
  "{ head -c -1; printf .; } <<'E'\n@\nE",
  '{ head -c -1; printf .; } <<E\n@\nE',
  "head -c -1 <<-'E'\n\t@.\n\tE",
  'head -c -1 <<E\n$(printf %s "@.")\nE',
  'head -c -1 <<E\n${unset:-@}.\nE',
  ": <<A; head -c -1 <<'B'\n'@\nA\n@.\nB",
];
const BASH_PRINTERS = [
  "printf %s $'@\\x2e'",
  'head -c -1 <<< @.',
  '[[ @ == @ && ( @ != @. ) ]] && printf %s @.',
  'a=(@ .); printf %s "${a[0]}${a[1]}"',
  'cat <(printf %s @.)',
  '(( 1 << 2 )) &&\nprintf %s @.',
];

const inBackticks = (commands) => `\`${commands.replace(/[\\`]|\$(?!\()/g, '\\$&')}\n\``;
/** Each of these runs commands, and prints what they print. */
const WRAPPERS = [
  (commands) => `printf %s "$( ${commands}\n)"`,
  (commands) => `( ${commands}\n)`,
  (commands) => `b=${inBackticks(commands)}; printf %s "$b"`,
  (commands) => `printf %s "$(case x in x) ${commands}\n;; esac)"`,
  (commands) => `f() { ${commands}\n}; f`,
  (commands) => `if :; then ${commands}\nfi`,
  (commands) => `: "case" 'a(' # ) "\n${commands}`,
];

describe.each([
  ['sh', PRINTERS],
  ['bash', [...PRINTERS, ...BASH_PRINTERS]],
])('in %s', (shell, printers) => {
  test.each(printers)('a value stays text in %j', (command) => {
    const values = [...WORDS, ATTACKS.join(''), ...fc.sample(anyValue, { seed: 1, numRuns: 3 })];
    for (const value of values) expect(printed(shell, build(command, value))).toBe(`${value}.`);
  });

  test('a value stays text however these are nested, on a server or elsewhere', () => {
    const wrappers = fc.array(fc.constantFrom(...WRAPPERS), { maxLength: 3 });
    fc.assert(
      fc.property(fc.constantFrom(...printers), wrappers, anyValue, fc.boolean(), (printer, around, value, isLocal) => {
        const command = around.reduce((inner, wrap) => wrap(inner), printer);
        expect(printed(shell, build(command, value, isLocal))).toBe(`${value}.`);
      }),
      { seed: 1, numRuns: 600 },
    );
  });

  test('a second shell is safe if it gets the value as an argument', () => {
    for (const value of ATTACKS) expect(printed(shell, build(`sh -c 'printf %s "$1"' sh @`, value))).toBe(value);
  });
});

test.each([
  'echo $(( @ + 1 ))',
  'echo "$(( ${unset:-@} + 1 ))"',
  'echo $[@ + 1]',
  '(( a = @ + 1 )); echo $a',
  'let "a = @ + 1"; echo $a',
  'a=012345; echo ${a:@+1:1}',
  'a=(0 1 2 3); echo ${a[@+1]}',
  'a[@]=3; echo ${a[2]}',
  '[[ @ -gt 1 ]] && echo 3',
  '[[ 1 -lt "@" ]] && echo 3',
  'cat <<E\n$((@ + 1))\nE',
])('only a number is computed with in %j', (command) => {
  expect(printed('bash', build(command, '2'))).toBe('3\n');
  for (const value of [...ATTACKS, 'PATH=0', 'HOME']) expect(() => build(command, value)).toThrow('not a number');
});

test('a quoted here-document for a second shell takes only plain words', () => {
  expect(printed('sh', build("sh <<'E'\necho @\nE", 'web1'))).toBe('web1\n');
  expect(() => build("sh <<'E'\necho @\nE", '$(touch ran)')).toThrow('as code');
});

test.each([
  'ping @',
  'dir C:\\@ & ping "@">out.txt',
  "for /f %i in ('ping @') do echo %i",
  'Write-Host "a`n@\\b`n$(Test-Connection @)"',
])('a plain word is inserted unchanged in %j, for a command line without variables', (command) => {
  expect(build(command, '127.0.0.1', false)).toBe(command.replaceAll('@', '127.0.0.1'));
});

test('a value for another machine has nothing that cmd.exe, csh or a router would act on', () => {
  fc.assert(
    fc.property(anyValue, (value) => {
      expect(build('@', `&${value}`, false)).toMatch(/^tocsin_1=\$\(printf '[^'"&|<>^%!$;`()\r\n]*'\); [^']*$/);
    }),
    { seed: 1 },
  );
});

test('plain words that may split become several arguments, and anything else stays one', () => {
  const withOptions = (value) => printed('sh', build("printf '<%s>' @", value, true, true));
  expect(['-c 3', '-c 3; touch ran'].map(withOptions)).toEqual(['<-c><3>', '<-c 3; touch ran>']);
});
