import { CharSet } from '../char-set.ts';
import { POSIX_CLASSES } from '../named-sets.ts';
import { readCharacterEscape } from './escapes.ts';
import type { Reader } from './reader.ts';

/** Reads a character class such as `[^a-z\d]`, starting after the `[`. */
export function readBrackets(reader: Reader): CharSet {
  const open = reader.at - 1;
  if (reader.match(/:\^?\w+:\]/y))
    throw reader.error('a class such as [:digit:] needs a second pair of brackets', open);
  const isNegated = reader.take('^');
  const sets: CharSet[] = [];
  const ranges: [number, number][] = [];

  function readMember(): number | CharSet {
    if (reader.next === undefined) throw reader.error('the "[" is not closed', open);
    const member = reader.isQuoting ? reader.codePoint() : readUnquoted(reader);
    reader.skipQuoteMarks();
    return member;
  }

  reader.skipQuoteMarks();
  do {
    const first = readMember();
    if (first instanceof CharSet) {
      sets.push(first);
      continue;
    }
    const isRange = !reader.isQuoting && reader.match(/-(?!\])/y);
    reader.skipQuoteMarks();
    const last = isRange ? readMember() : first;
    // A hyphen next to a set is literal, as in PCRE 1, for which most templates were written.
    if (last instanceof CharSet) sets.push(last, CharSet.fromRangeEnds('--'));
    else if (last < first) throw reader.error('the range runs backwards', reader.at - 1);
    ranges.push([first, last instanceof CharSet ? first : last]);
  } while (reader.isQuoting || !reader.take(']'));

  const listed = new CharSet(ranges);
  const members = CharSet.union([reader.has('i') ? listed.caseInsensitive() : listed, ...sets]);
  return isNegated ? members.negated() : members;
}

function readUnquoted(reader: Reader): number | CharSet {
  if (reader.take('\\')) return readCharacterEscape(reader);
  const [, negation, name] = reader.match(/\[:(\^?)(\w+):\]/y) ?? [];
  if (name === undefined) return reader.codePoint();
  const set = POSIX_CLASSES.get(reader.has('i') && (name === 'upper' || name === 'lower') ? 'alpha' : name);
  if (!set) throw reader.error(`there is no class [:${name}:]`, reader.at - 1);
  return negation ? set.negated() : set;
}
