import type { CollectionPlan } from '@tocsin/model';

/** Finds a host's item by its key as it is configured, or by that key with its macros expanded. */
export class KeyIndex {
  readonly #places: Map<string, number>;
  /** For each place, the one that was asked for next. Senders keep their order, and comparing is cheaper than hashing. */
  readonly #followers: number[];
  #last = 0;

  constructor(private readonly checks: CollectionPlan['checks']) {
    this.#places = new Map(checks.map(({ expandedKey }, place) => [expandedKey, place]));
    checks.forEach(({ key }, place) => this.#places.set(key, place));
    this.#followers = checks.map(() => 0);
  }

  placeOf(key: string): number | undefined {
    const likely = this.#followers[this.#last] ?? 0;
    if (this.checks[likely]?.key === key) return (this.#last = likely);
    const place = this.#places.get(key);
    if (place === undefined) return undefined;
    this.#followers[this.#last] = place;
    return (this.#last = place);
  }
}
