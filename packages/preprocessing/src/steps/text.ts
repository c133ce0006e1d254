import { ResultSize } from '@tocsin/formats';
import { quote } from '@tocsin/model';
import { regex, substitute } from '@tocsin/regex';
import { trimCharacters } from '@tocsin/utils';
import { Failure, splitFirstLine, type StepKind, textStep } from '../step.ts';

const ESCAPES: Readonly<Record<string, string>> = { s: ' ', t: '\t', r: '\r', n: '\n', '\\': '\\' };

const unescape = (text: string): string => text.replace(/\\([strn\\])/g, (_, letter: string) => ESCAPES[letter]!);

export function trim(ends: 'start' | 'end' | 'both'): StepKind {
  return {
    label: { start: 'left trim', end: 'right trim', both: 'trim' }[ends],
    compile({ params }) {
      const characters = unescape(params);
      return params === ''
        ? new Failure('the characters to trim cannot be empty')
        : textStep((text) => trimCharacters(text, characters, ends));
    },
  };
}

export const replace: StepKind = {
  label: 'replace',
  compile({ params }) {
    const [search, replacement] = splitFirstLine(params).map(unescape) as [string, string];
    return search === ''
      ? new Failure('the text to search for cannot be empty')
      : textStep((text) => replaceAll(text, search, replacement));
  },
};

function replaceAll(text: string, search: string, replacement: string): string {
  let matches = 0;
  for (let at = text.indexOf(search); at !== -1; at = text.indexOf(search, at + search.length)) matches++;
  new ResultSize().add(text.length + matches * (replacement.length - search.length));
  return text.split(search).join(replacement);
}

/**
 * Compiles a pattern and an output template. The returned function gives undefined if the pattern does not match.
 */
export function extractor(params: string): ((text: string) => string | undefined) | Failure {
  const [pattern, output] = splitFirstLine(params);
  if (pattern === '' || output === '') return new Failure('a pattern and an output are needed, each on its own line');
  const compiled = regex(pattern, '');
  const template = output.replace(/\\[\\@]/g, (escape) => (escape === '\\@' ? '\\1' : escape));
  const references = Array.from(template.matchAll(/\\(\d)/g), ([, digit]) => Number(digit));
  return (text) => {
    const match = compiled.exec(text);
    if (!match) return undefined;
    const size = new ResultSize();
    for (const group of references) size.add(match.groups[group]?.length ?? 0);
    return substitute(template, match);
  };
}

export const extract: StepKind = {
  label: 'regular expression',
  compile({ params }) {
    const find = extractor(params);
    return find instanceof Failure
      ? find
      : textStep((text) => find(text) ?? new Failure(`the pattern does not match ${quote(text)}`));
  },
};

export const script: StepKind = {
  label: 'JavaScript',
  compile: ({ params, runners }) =>
    params === '' ? new Failure('the script cannot be empty') : textStep((text) => runners.runScript(params, text)),
};
