import { compileJsonPath, jsonToText, parseJsonDocument, Xml } from '@tocsin/formats';
import type { Value } from '@tocsin/model';
import { trimCharacters } from '@tocsin/utils';
import { EvaluationError, type Operand, toText, toWhole, Unknown } from '../operand.ts';
import { type Forms, plain } from './declaration.ts';

const MAX_REPEATED_BYTES = 2047;
const MAX_LENGTH = 1024 * 1024;
const OUTSIDE = new EvaluationError('the position is outside the text');
const TOO_LONG = new EvaluationError('the resulting text is too long');

function ofTexts(operands: string, about: string, compute: (texts: [string, string, string]) => Operand): Forms {
  return plain(operands, about, (given) => {
    const result = compute(given.map(toText) as [string, string, string]);
    return typeof result === 'string' && result.length > MAX_LENGTH ? TOO_LONG : result;
  });
}

/** The first operand as its characters, the next two as whole numbers, and a fourth as text. */
function ofCharacters(
  operands: string,
  about: string,
  compute: (characters: string[], a: number, b: number, text: string) => string[] | EvaluationError,
): Forms {
  return plain(operands, about, ([text, ...rest]) => {
    const [a, b] = rest.slice(0, 2).map(toWhole);
    if (a instanceof Unknown || b instanceof Unknown) return a instanceof Unknown ? a : (b as Unknown);
    const result = compute(Array.from(toText(text!)), Number(a), Number(b), toText(rest[2] ?? ''));
    return result instanceof EvaluationError ? result : result.join('');
  });
}

function trimming(about: string, ends: 'start' | 'end' | 'both'): Forms {
  return ofTexts('text, <characters>', about, ([text, characters]) =>
    trimCharacters(text, (characters as string | undefined) ?? ' \t\r\n', ends),
  );
}

function bitsOf(value: Value): number {
  const whole = typeof value === 'string' && !/^\d+$/.test(value) ? undefined : toWhole(value);
  if (typeof whole !== 'bigint') return 8 * Buffer.byteLength(toText(value));
  return whole === 0n ? 0 : whole.toString(2).length;
}

function orElse(found: string | undefined, fallback: string | undefined): Operand {
  return found ?? fallback ?? new EvaluationError('the path finds nothing');
}

export const STRING = {
  ascii: ofTexts('text', 'The code of its first character.', ([text]) =>
    text.charCodeAt(0) > 127 ? new EvaluationError('the first character is not ASCII') : text.charCodeAt(0) || 0,
  ),
  bitlength: plain('value', 'The bits of a text, or that a whole number needs.', ([value]) => bitsOf(value!)),
  bytelength: plain('value', 'The same in bytes.', ([value]) => Math.ceil(bitsOf(value!) / 8)),
  char: plain('code', 'The character with that ASCII code.', ([value]) => {
    const code = toWhole(value!);
    return code instanceof Unknown
      ? code
      : code > 127n
        ? new EvaluationError(`${code} is not an ASCII code`)
        : code === 0n
          ? ''
          : String.fromCharCode(Number(code));
  }),
  concat: ofTexts('text, text, …', 'All of them in a row.', (texts) => texts.join('')),
  insert: ofCharacters(
    'text, start, length, replacement',
    'With so many characters replaced, counting from 1.',
    (all, start, length, text) =>
      start < 1 || start > all.length || start + length - 1 > all.length
        ? OUTSIDE
        : all.toSpliced(start - 1, length, text),
  ),
  jsonpath: ofTexts('json, path, <default>', 'What a JSONPath finds.', ([json, path, fallback]) => {
    const found = compileJsonPath(path)(parseJsonDocument(json));
    return orElse(found === undefined ? found : jsonToText(found), fallback);
  }),
  left: ofCharacters('text, count', 'Its first characters.', (all, count) => all.slice(0, count)),
  length: ofTexts(
    'text',
    'The number of its characters.',
    ([text]) => (/[\ud800-\udbff]/.test(text) ? Array.from(text) : text).length,
  ),
  ltrim: trimming('Without these characters, or blanks, at its start.', 'start'),
  mid: ofCharacters('text, start, length', 'So many characters, counting from 1.', (all, start, length) =>
    start < 1 || start > all.length ? OUTSIDE : all.slice(start - 1, start - 1 + length),
  ),
  repeat: ofCharacters('text, count', `So many times over, in ${MAX_REPEATED_BYTES} bytes at most.`, (all, count) =>
    Buffer.byteLength(all.join('')) * count > MAX_REPEATED_BYTES
      ? TOO_LONG
      : [''.padEnd(all.join('').length * count, all.join(''))],
  ),
  replace: ofTexts('text, old, new', 'With every `old` replaced.', ([text, old, replacement]) => {
    const parts = old === '' ? [text] : text.split(old);
    return parts.length * replacement.length > MAX_LENGTH ? TOO_LONG : parts.join(replacement);
  }),
  right: ofCharacters('text, count', 'Its last characters.', (all, count) =>
    all.slice(Math.max(0, all.length - count)),
  ),
  rtrim: trimming('The same at its end.', 'end'),
  trim: trimming('The same at both ends.', 'both'),
  xmlxpath: ofTexts('xml, path, <default>', 'What an XPath finds.', ([text, path, fallback]) =>
    orElse(Xml.with(text, (xml) => xml.query(path)) || undefined, fallback),
  ),
};
