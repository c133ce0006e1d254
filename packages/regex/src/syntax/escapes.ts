import { CharSet } from '../char-set.ts';
import { ANY, characterType, NOT_NEWLINE, unicodeProperty } from '../named-sets.ts';
import type { Anchor, Node } from '../tree.ts';
import type { Reader } from './reader.ts';

const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27 };
const ANCHORS: Readonly<Record<string, Anchor>> = { A: 'start', z: 'end', Z: 'end or last newline', G: 'search start' };
const BACKREFERENCE = /g(-?\d+)|[gk]\{(-?\w+)\}|k<(\w+)>|k'(\w+)'/y;

/** Reads an escape outside a character class, starting after the backslash. */
export function readEscape(reader: Reader): Node {
  const letter = reader.match(/[AzZGbBKNRX]/y)?.[0];
  if (letter) return letterEscape(letter, reader);
  const called = reader.match(/g<([+-]?\w+)>|g'([+-]?\w+)'/y);
  if (called) return { kind: 'call', group: reader.groupReference(called[1] ?? called[2]!) };

  const start = reader.at;
  const digits = reader.match(/[1-9]\d*/y)?.[0];
  // A number larger than the count of groups is an octal character code.
  if (digits && /^[1-7]\d/.test(digits) && Number(digits) > reader.groups) reader.at = start;
  const group = reader.at > start ? digits : reader.match(BACKREFERENCE)?.slice(1).find(Boolean);
  if (group) return { kind: 'backreference', group: reader.groupReference(group), ignoresCase: reader.has('i') };

  const characters = readCharacterEscape(reader);
  return characters instanceof CharSet ? { kind: 'set', set: characters } : reader.literal(characters);
}

function letterEscape(letter: string, reader: Reader): Node {
  const crlfOr = (other: Node): Node => ({
    kind: 'atomic',
    body: { kind: 'choice', parts: [{ kind: 'text', text: '\r\n' }, other] },
  });
  switch (letter) {
    case 'b':
    case 'B':
      return { kind: 'boundary', word: characterType('w', reader.isUnicode), isNegative: letter === 'B' };
    case 'K':
      return { kind: 'reset start' };
    case 'N':
      return { kind: 'set', set: NOT_NEWLINE };
    case 'R':
      return crlfOr({ kind: 'set', set: characterType('v') });
    case 'X': {
      const mark: Node = { kind: 'set', set: unicodeProperty('M')! };
      const marks: Node = { kind: 'repeat', body: mark, min: 0, max: Infinity, greed: 'possessive' };
      return crlfOr({ kind: 'sequence', parts: [{ kind: 'set', set: ANY }, marks] });
    }
    default:
      return { kind: 'anchor', anchor: ANCHORS[letter]! };
  }
}

/** Reads an escape for one character or a set, inside or outside a class, starting after the backslash. */
export function readCharacterEscape(reader: Reader): number | CharSet {
  const start = reader.at - 1;
  const type = reader.match(/[dswhv]/iy);
  if (type) return characterType(type[0], reader.isUnicode);
  const named = reader.match(/[abtnfre]/y);
  if (named) return CONTROLS[named[0]]!;
  const control = reader.match(/c([ -~])/y);
  if (control) return control[1]!.toUpperCase().charCodeAt(0) ^ 0x40;
  const property = reader.match(/([pP])(?:\{(\^?)([^}]*)\}|(\w))/y);
  if (property) {
    const set = unicodeProperty(property[3] ?? property[4]!);
    if (!set) throw reader.error('there is no such Unicode property', start);
    return (property[1] === 'P') === (property[2] === '^') ? set : set.negated();
  }
  const numeric = reader.match(/x\{([\da-fA-F]+)\}|x(?!\{)([\da-fA-F]{0,2})|o\{([0-7]+)\}|([0-7]{1,3})/y);
  if (numeric) {
    const hex = numeric[1] ?? numeric[2];
    const octal = numeric[3] ?? numeric[4];
    const code = hex === undefined ? Number.parseInt(octal!, 8) : Number.parseInt(hex || '0', 16);
    const isSurrogate = code >= 0xd8_00 && code <= 0xdf_ff;
    if (code > 0x10_ffff || isSurrogate) throw reader.error('there is no such character', start);
    return code;
  }
  if (/[a-z]/i.test(reader.next ?? '')) throw reader.error(`\\${reader.next} is not a valid escape here`, start);
  return reader.codePoint();
}
