import fc from 'fast-check';
import { expect, test } from 'vitest';
import { catchRegexError, regex, regexSyntaxError, substitute } from './regex.ts';
import { RegexError, RunawayError } from './errors.ts';

const r = String.raw;

test.each([
  [r`(?i)error`, 'An ERROR', ['ERROR']],
  [
    r`(?<=match (?i)everything(?-i) after this line\n)(?sx).*# comment`,
    'match EVERYTHING after this line\na\nb',
    ['a\nb'],
  ],
  [r`^(In)?[Ll]oop[Bb]ack[0-9._]*$`, 'InLoopBack0', ['InLoopBack0', 'In']],
  [r`(a(?i)b|c)d`, 'Cd', ['Cd', 'C']],
  [r`(?:(a)|b)+`, 'ab', ['ab', 'a']],
  [r`(a)?\1b`, 'b', undefined],
  [r`(a*)*b`, 'aab', ['aab', '']],
  [r`(?|(a)|(b))\1`, 'bb', ['bb', 'b']],
  [r`(<)?x(?(1)>|!)`, '<x!', ['x!', '']],
  [r`(?(DEFINE)(?<n>\d+))(?&n)\.(?&n)`, 'v10.4', ['10.4', '']],
  [r`\((?>[^()]+|(?R))*\)`, 'f((a)(b)) )', ['((a)(b))']],
  [r`"[^"]*"(*SKIP)(*F)|\d+`, '"12" 34', ['34']],
  [r`price: \K\d+`, 'price: 15', ['15']],
  [r`(?U)<.+>`, '<a><b>', ['<a>']],
  [r`[\w-.]+`, ' a-b.c ', ['a-b.c']],
  [r`[\Q]^\E]+\Qa+`, ']^a+', [']^a+']],
  [r`\p{Lu}\p{Cyrillic}+\P{L}`, 'xТест!', ['Тест!']],
  [r`\w+`, 'éa', ['a']],
  [r`(*UCP)\w+`, 'éa', ['éa']],
  [r`(?i)[σ]{2}`, 'Σς', ['Σς']],
  [r`^.{2}(?<=🔔)`, 'a🔔b', ['a🔔']],
  [r`\x41\101\x{41}\cA`, 'AAA\x01', ['AAA\x01']],
  [r`a{,2}`, 'a{,2}', ['a{,2}']],
  [r`^$`, 'a\n', undefined],
])('%s on %j', (pattern, text, groups) => expect(regex(pattern).exec(text)?.groups).toEqual(groups));

test.each([
  ['a(b', 'character 4: a ")" is missing'],
  ['[z-a]', 'runs backwards'],
  ['a**', 'character 3: there is nothing to repeat'],
  [r`\y`, r`\y is not a valid escape`],
  [r`(a)\2`, 'has no group 2'],
  ['(?<=a+)b', 'fixed length'],
  ['((ab){999}){999}', 'too large'],
  ['(a(*ACCEPT))', 'not supported'],
])('%s is refused', (pattern, reason) => expect(regexSyntaxError(pattern)).toContain(reason));

test.each([r`^(a+)+$`, r`(a|aa)*\d`, r`a*a*a*a*a*a*a*\d`, r`((?1)?a)*\d`])(
  '%s runs away, and is stopped',
  (pattern) => {
    expect(() => regex(pattern).test(`${'a'.repeat(100)}!`)).toThrow(RunawayError);
    expect(catchRegexError(() => regex(pattern).test(''))).not.toBe(true);
  },
);

test('usual patterns stay within the limit on a large value', () => {
  const text = `${'word 123 '.repeat(500_000)}end=7`;
  for (const pattern of [r`.*end=(\d)`, r`(?s)^.*?end=(\d)`, r`\w+=(\d)`, r`(?:[\w ])*=(\d)`])
    expect(regex(pattern).exec(text).groups[1]).toBe('7');
  expect(regex(r`(.*)[!?]`).test(text)).toBe(false);
});

test('an output template takes groups, and all matches can be listed', () => {
  expect(substitute(r`\2-\1\7\\1`, regex('(a)(b)').exec('ab'))).toBe(r`b-a\1`);
  expect([...regex('a*').matches('baa🔔')].map(({ start, end }) => [start, end].join())).toEqual([
    '0,0',
    '1,3',
    '3,3',
    '5,5',
  ]);
});

test('matching agrees with JavaScript on the syntax that both share', () => {
  const { pattern } = fc.letrec((tie) => ({
    atom: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', 'ab', '.', '[ab]', r`\d`, '🔔'),
      tie('pattern').map((inner) => `(?:${inner})`),
    ),
    piece: fc
      .tuple(tie('atom'), fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '{2}', '{1,2}'))
      .map((parts) => parts.join('')),
    branch: fc
      .tuple(fc.array(tie('piece'), { maxLength: 2 }), fc.constantFrom('a', 'b', r`\b.`, '(?!a).', '(?<=a).', '.$'))
      .map((parts) => parts.flat().join('')),
    pattern: fc.array(tie('branch'), { minLength: 1, maxLength: 2 }).map((branches) => branches.join('|')),
  }));
  const text = fc.string({ unit: fc.constantFrom('a', 'b', '1', ' ', '🔔'), maxLength: 8 });
  const property = fc.property(pattern, text, (source, subject) => {
    expect(regex(source).exec(subject)?.groups[0]).toBe(new RegExp(source, 'u').exec(subject)?.[0]);
  });
  fc.assert(property, { seed: 4, numRuns: 3000 });
});

test('any text as a pattern either works or is refused', () => {
  const unit = fc.constantFrom(
    ...r`( ) (? (?< (?( [ ] [^ \ \Q \E | * + ? { } 1 , - : = ! > ^ $ . a R P k g x i # & (* 🔔`.split(' '),
  );
  const property = fc.property(fc.string({ unit, maxLength: 8 }), (source) => {
    const outcome = catchRegexError(() => regex(source).test('a1-a'));
    expect(outcome instanceof RegexError || typeof outcome === 'boolean').toBe(true);
  });
  fc.assert(property, { seed: 4, numRuns: 5000 });
});
