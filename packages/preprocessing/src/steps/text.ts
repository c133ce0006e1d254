import { quote } from '@tocsin/model';
import { regex, substitute } from '@tocsin/regex';
import { trimCharacters } from '@tocsin/utils';
import { Failure, onText, type StepKind, twoParameters } from '../step.ts';

const ESCAPES: Readonly<Record<string, string>> = { s: ' ', t: '\t', r: '\r', n: '\n', '\\': '\\' };

const unescaped = (text: string): string => text.replace(/\\([strn\\])/g, (_, letter: string) => ESCAPES[letter]!);

export function trim(ends: 'start' | 'end' | 'both'): StepKind {
  return {
    label: { start: 'left trim', end: 'right trim', both: 'trim' }[ends],
    compile({ params }) {
      const characters = unescaped(params);
      return params === ''
        ? new Failure('name the characters to trim')
        : onText((text) => trimCharacters(text, characters, ends));
    },
  };
}

export const replace: StepKind = {
  label: 'replace',
  compile({ params }) {
    const [wanted, replacement] = twoParameters(params).map(unescaped) as [string, string];
    return wanted === ''
      ? new Failure('the text to search for cannot be empty')
      : onText((text) => text.replaceAll(wanted, () => replacement));
  },
};

/** Undefined where the pattern does not match. */
export function extractor(params: string): ((text: string) => string | undefined) | Failure {
  const [pattern, output] = twoParameters(params);
  if (pattern === '' || output === '') return new Failure('a pattern and an output are needed, each on its own line');
  const [compiled, template] = [
    regex(pattern, ''),
    output.replace(/\\[\\@]/g, (found) => (found === '\\@' ? '\\1' : found)),
  ];
  return (text) => {
    const match = compiled.exec(text);
    return match && substitute(template, match);
  };
}

export const extract: StepKind = {
  label: 'regular expression',
  compile({ params }) {
    const find = extractor(params);
    return find instanceof Failure
      ? find
      : onText((text) => find(text) ?? new Failure(`the pattern does not match ${quote(text)}`));
  },
};

export const script: StepKind = {
  label: 'JavaScript',
  compile: ({ params, runScript }) =>
    params === '' ? new Failure('the script cannot be empty') : onText((text) => runScript(params, text)),
};
