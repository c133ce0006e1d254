import { getOrCreate, lowerBound } from '@tocsin/utils';
import { IdMap } from './id-map.ts';
import { LayeredMap } from './layered-map.ts';

/**
 * One id, or a sorted list of ids. Most keys have one row, and a list for each would take more memory than the rows.
 */
type Entry = number | number[];

const NONE: readonly number[] = [];
/** A shorter list is copied for every change, which is cheaper than remembering whether a fork shares it. */
const MIN_OWNED_LENGTH = 16;
/** Removing an id moves all the ids after it, so a longer list drops its removed ids together, when it is next read. */
const MAX_SPLICED_LENGTH = 1000;

/** Maps each value of a field to the ids of the rows that have it. Keys are typed as ids, but may be any value. */
export class FieldIndex {
  /** The keys whose lists no fork shares. */
  #ownKeys: Set<unknown> | undefined;
  /** By key, the ids that are removed and still in the list. */
  #removed: Map<unknown, Set<number>> | undefined;

  private constructor(private readonly entries: IdMap<Entry> | LayeredMap<number, Entry>) {}

  static empty(hasIdKeys: boolean): FieldIndex {
    return new FieldIndex(hasIdKeys ? new IdMap() : new LayeredMap());
  }

  keys(): Iterable<unknown> {
    return this.entries.keys();
  }

  has(key: unknown): boolean {
    return this.entries.get(key as number) !== undefined;
  }

  /** Returns a copy, so the caller may change the rows while iterating. */
  idsOf(key: unknown): readonly number[] {
    if (this.#removed) this.#dropRemoved(key);
    const found = this.entries.get(key as number);
    if (found === undefined) return NONE;
    return typeof found === 'number' ? [found] : found.slice();
  }

  add(key: unknown, id: number): void {
    if (this.#removed?.get(key)?.delete(id)) return;
    const found = this.entries.get(key as number);
    if (found === undefined) return this.entries.set(key as number, id);
    if (typeof found === 'number') return this.entries.set(key as number, found < id ? [found, id] : [id, found]);
    const ids = this.#writableList(key, found);
    if (ids[ids.length - 1]! < id) ids.push(id);
    else ids.splice(lowerBound(ids, id), 0, id);
  }

  remove(key: unknown, id: number): void {
    const found = this.entries.get(key as number)!;
    if (typeof found === 'number' || found.length === 1) return this.#deleteKey(key);
    if (found.length <= MAX_SPLICED_LENGTH) {
      this.#writableList(key, found).splice(lowerBound(found, id), 1);
      return;
    }
    const removed = getOrCreate((this.#removed ??= new Map()), key, () => new Set<number>()).add(id);
    if (removed.size === found.length) this.#deleteKey(key);
  }

  /** A copy that shares each list until either index changes it. */
  fork(): FieldIndex {
    for (const key of this.#removed?.keys() ?? []) this.#dropRemoved(key);
    this.#removed = undefined;
    this.#ownKeys = undefined;
    return new FieldIndex(this.entries.fork());
  }

  #writableList(key: unknown, ids: number[]): number[] {
    if (this.#ownKeys?.has(key)) return ids;
    if (ids.length >= MIN_OWNED_LENGTH) (this.#ownKeys ??= new Set()).add(key);
    const copy = ids.slice();
    this.entries.set(key as number, copy);
    return copy;
  }

  #dropRemoved(key: unknown): void {
    const removed = this.#removed?.get(key);
    if (!removed) return;
    this.#removed!.delete(key);
    const kept = (this.entries.get(key as number) as number[]).filter((id) => !removed.has(id));
    this.entries.set(key as number, kept);
  }

  #deleteKey(key: unknown): void {
    this.entries.delete(key as number);
    this.#removed?.delete(key);
    this.#ownKeys?.delete(key);
  }
}
