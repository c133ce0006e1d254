type Range = readonly [first: number, last: number];

const LAST_CODE_POINT = 0x10_ffff;
const LAST_CASED = 0x1_e943;
const ASCII = 128;

/** A set of code points. */
export class CharSet {
  /** Sorted, and neither overlapping nor adjacent. */
  readonly ranges: readonly Range[];
  readonly #ascii = new Uint8Array(ASCII);

  constructor(ranges: readonly Range[]) {
    const merged: [number, number][] = [];
    for (const [first, last] of ranges.toSorted((a, b) => a[0] - b[0])) {
      const previous = merged.at(-1);
      if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
      else merged.push([first, last]);
      this.#ascii.fill(1, first, last + 1);
    }
    this.ranges = merged;
  }

  /** Builds a set from the two ends of each range, as in `az09`. */
  static fromRangeEnds(ends: string): CharSet {
    const codes = Array.from(ends, (character) => character.codePointAt(0)!);
    return new CharSet(codes.flatMap((code, index) => (index % 2 === 0 ? [[code, codes[index + 1]!] as const] : [])));
  }

  static of(code: number): CharSet {
    return new CharSet([[code, code]]);
  }

  static union(sets: readonly CharSet[]): CharSet {
    return new CharSet(sets.flatMap(({ ranges }) => ranges));
  }

  has(code: number): boolean {
    if (code < ASCII) return this.#ascii[code] === 1;
    for (let low = 0, high = this.ranges.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (code < this.ranges[middle]![0]) high = middle;
      else if (code > this.ranges[middle]![1]) low = middle + 1;
      else return true;
    }
    return false;
  }

  negated(): CharSet {
    const starts = [0, ...this.ranges.map(([, last]) => last + 1)];
    const gaps = starts.map((first, index): Range => [first, (this.ranges[index]?.[0] ?? LAST_CODE_POINT + 1) - 1]);
    return new CharSet(gaps.filter(([first, last]) => first <= last));
  }

  /** This set with the other cases of its letters added. */
  caseInsensitive(): CharSet {
    const groups = caseGroups((this.ranges.at(-1)?.[1] ?? 0) < ASCII ? ASCII : LAST_CASED);
    const variants = groups.filter((group) => group.some((code) => this.has(code))).flat();
    return new CharSet([...this.ranges, ...variants.map((code): Range => [code, code])]);
  }
}

const caseGroupCache = new Map<number, number[][]>();

/** Groups of characters that differ only in case, such as σ, ς and Σ. */
function caseGroups(last: number): number[][] {
  if (!caseGroupCache.has(last)) {
    const byFolded = new Map<string, number[]>();
    for (let code = 0; code <= last; code++) {
      const character = String.fromCodePoint(code);
      const upper = character.toUpperCase();
      if (upper === character && character.toLowerCase() === character) continue;
      // The upper case of ß is two letters, and that of the dotless ı belongs to i.
      const folded = (upper.length === character.length && character !== 'ı' ? upper : character).toLowerCase();
      byFolded.set(folded, [...(byFolded.get(folded) ?? []), code]);
    }
    caseGroupCache.set(last, [...byFolded.values()]);
  }
  return caseGroupCache.get(last)!;
}
