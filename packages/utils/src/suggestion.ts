import { closest, distance } from 'fastest-levenshtein';

/** The end of a message about a misspelt word, if one of the right ones is near it. */
export function suggestion(word: string, known: readonly string[]): string {
  if (known.length === 0 || word.length > 100) return '';
  const nearest = closest(word, known);
  return distance(word, nearest) <= Math.max(2, word.length / 3) ? `; did you mean ${nearest}?` : '';
}
