/** Enough for a master item and each level of its dependent items. */
const KEPT = 4;

/** Remembers what the last few texts parsed to, so that all who depend on one item share one reading of its value. */
export function parsedOnce<T>(parse: (text: string) => T, dispose?: (parsed: T) => void): (text: string) => T {
  const recent: ({ text: string } & ({ parsed: T } | { error: unknown }))[] = [];
  return (text) => {
    let place = 0;
    while (place < recent.length && recent[place]!.text !== text) place++;
    if (place === recent.length) {
      try {
        recent.push({ text, parsed: parse(text) });
      } catch (error) {
        recent.push({ text, error });
      }
    }
    if (place > 0) recent.unshift(...recent.splice(place, 1));
    const evicted = recent.length > KEPT ? recent.pop() : undefined;
    if (evicted && 'parsed' in evicted) dispose?.(evicted.parsed);
    const entry = recent[0]!;
    if ('error' in entry) throw entry.error;
    // An equal text costs a comparison of every character, and the very same one none.
    entry.text = text;
    return entry.parsed;
  };
}
