import { DocumentError } from '@tocsin/formats';

/** Enough for a master item and each level of its dependent items. */
const CACHE_SIZE = 4;
/** A parsed document can take fifty times the memory of its text, so only one this long is kept. */
const LARGE_TEXT_LENGTH = 1024 * 1024;

/** Caches the last few parse results, so that a master item's value is parsed once for all its dependent items. */
export function memoizeParser<T>(parse: (text: string) => T, dispose?: (parsed: T) => void): (text: string) => T {
  const recent: ({ text: string } & ({ parsed: T } | { error: unknown }))[] = [];
  function keepNewest(count: number): void {
    for (const evicted of recent.splice(count)) if ('parsed' in evicted) dispose?.(evicted.parsed);
  }
  return (text) => {
    let index = 0;
    while (index < recent.length && recent[index]!.text !== text) index++;
    if (index === recent.length) {
      if (text.length > LARGE_TEXT_LENGTH) {
        keepNewest(0);
        index = 0;
      }
      try {
        recent.push({ text, parsed: parse(text) });
      } catch (error) {
        if (!(error instanceof DocumentError)) throw error;
        recent.push({ text, error });
      }
    }
    if (index > 0) recent.unshift(...recent.splice(index, 1));
    if (recent.length > CACHE_SIZE) keepNewest(CACHE_SIZE);
    const entry = recent[0]!;
    if ('error' in entry) throw entry.error;
    // Comparing equal strings reads every character, but comparing a string with itself is free.
    entry.text = text;
    return entry.parsed;
  };
}
