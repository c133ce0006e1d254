/** Enough for a master item and each level of its dependent items. */
const CACHE_SIZE = 4;

/** Caches the last few parse results, so that a master item's value is parsed once for all its dependent items. */
export function memoizeParser<T>(parse: (text: string) => T, dispose?: (parsed: T) => void): (text: string) => T {
  const recent: ({ text: string } & ({ parsed: T } | { error: unknown }))[] = [];
  return (text) => {
    let index = 0;
    while (index < recent.length && recent[index]!.text !== text) index++;
    if (index === recent.length) {
      try {
        recent.push({ text, parsed: parse(text) });
      } catch (error) {
        recent.push({ text, error });
      }
    }
    if (index > 0) recent.unshift(...recent.splice(index, 1));
    const evicted = recent.length > CACHE_SIZE ? recent.pop() : undefined;
    if (evicted && 'parsed' in evicted) dispose?.(evicted.parsed);
    const entry = recent[0]!;
    if ('error' in entry) throw entry.error;
    // Comparing equal strings reads every character, but comparing a string with itself is free.
    entry.text = text;
    return entry.parsed;
  };
}
