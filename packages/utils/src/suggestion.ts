import { closest, distance } from 'fastest-levenshtein';

/** Returns "; did you mean X?" if a known word is close to the misspelt one, and otherwise an empty string. */
export function suggestion(word: string, known: readonly string[]): string {
  if (known.length === 0 || word.length > 100) return '';
  const nearest = closest(word, known);
  return distance(word, nearest) <= Math.max(2, word.length / 3) ? `; did you mean ${nearest}?` : '';
}
