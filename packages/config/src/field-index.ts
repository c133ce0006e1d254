import { lowerBound } from '@tocsin/utils';
import { IdMap } from './id-map.ts';

/**
 * One id, or a sorted list of ids. Most keys have one row, and a list for each would take more memory than the rows.
 */
type Entry = number | number[];

const NONE: readonly number[] = [];

/** Maps each value of a field to the ids of the rows that have it. */
export class FieldIndex {
  readonly #entries: Pick<Map<number, Entry>, 'get'> &
    Pick<IdMap<Entry>, 'set' | 'delete'> & { keys(): Iterable<number> };

  constructor(hasIdKeys: boolean) {
    this.#entries = hasIdKeys ? new IdMap() : new Map();
  }

  keys(): Iterable<unknown> {
    return this.#entries.keys();
  }

  has(key: unknown): boolean {
    return this.#entries.get(key as number) !== undefined;
  }

  /** Returns a copy, so the caller may change the rows while iterating. */
  idsOf(key: unknown): readonly number[] {
    const found = this.#entries.get(key as number);
    if (found === undefined) return NONE;
    return typeof found === 'number' ? [found] : found.slice();
  }

  add(key: unknown, id: number): void {
    const found = this.#entries.get(key as number);
    if (found === undefined) this.#entries.set(key as number, id);
    else if (typeof found === 'number') this.#entries.set(key as number, found < id ? [found, id] : [id, found]);
    else if (found[found.length - 1]! < id) found.push(id);
    else found.splice(lowerBound(found, id), 0, id);
  }

  remove(key: unknown, id: number): void {
    const found = this.#entries.get(key as number)!;
    if (typeof found === 'number' || found.length === 1) this.#entries.delete(key as number);
    else if (found[found.length - 1] === id) found.pop();
    else found.splice(lowerBound(found, id), 1);
  }
}
