import type { Work } from '../request/work.ts';

const RUN_LENGTH = 1000;

/** A merge sort that works in slices, and keeps only the first `limit` entries. */
export class Sorter<T> {
  /** Sorted lists, each longer than the next. */
  readonly #runs: T[][] = [];

  constructor(
    private readonly compare: (a: T, b: T) => number,
    private readonly limit: number,
    private readonly work: Work,
  ) {}

  async add(entries: readonly T[]): Promise<void> {
    for (let start = 0; start < entries.length; start += RUN_LENGTH) {
      let run = entries
        .slice(start, start + RUN_LENGTH)
        .sort(this.compare)
        .slice(0, this.limit);
      while (this.#runs.length > 0 && this.#runs.at(-1)!.length <= run.length)
        run = await this.#merge(this.#runs.pop()!, run);
      this.#runs.push(run);
      if (this.work.isDue) await this.work.pause();
    }
  }

  async finish(): Promise<T[]> {
    let sorted = this.#runs.pop() ?? [];
    while (this.#runs.length > 0) sorted = await this.#merge(this.#runs.pop()!, sorted);
    return sorted;
  }

  async #merge(earlier: readonly T[], later: readonly T[]): Promise<T[]> {
    const merged: T[] = [];
    const length = Math.min(this.limit, earlier.length + later.length);
    let left = 0;
    let right = 0;
    while (merged.length < length) {
      const isLeftNext =
        right === later.length || (left < earlier.length && this.compare(earlier[left]!, later[right]!) <= 0);
      merged.push(isLeftNext ? earlier[left++]! : later[right++]!);
      if (merged.length % RUN_LENGTH === 0 && this.work.isDue) await this.work.pause();
    }
    return merged;
  }
}
