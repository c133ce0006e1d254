import type { CollectionPlan } from '@tocsin/model';

/** Finds the index of a host's check by its key, either as configured or with macros expanded. */
export class KeyIndex {
  readonly #indexes: Map<string, number>;
  /** For each check, the check that was looked up after it. Senders repeat their order, and comparing beats hashing. */
  readonly #successors: number[];
  #last = 0;

  constructor(private readonly checks: CollectionPlan['checks']) {
    this.#indexes = new Map(checks.map(({ expandedKey }, index) => [expandedKey, index]));
    checks.forEach(({ key }, index) => this.#indexes.set(key, index));
    this.#successors = checks.map(() => 0);
  }

  indexOf(key: string): number | undefined {
    const predicted = this.#successors[this.#last] ?? 0;
    if (this.checks[predicted]?.key === key) {
      this.#last = predicted;
      return predicted;
    }
    const index = this.#indexes.get(key);
    if (index === undefined) return undefined;
    this.#successors[this.#last] = index;
    this.#last = index;
    return index;
  }
}
