/** A fork copies the recent changes, so they are merged into a new base when there are more than this. */
const MAX_RECENT = 256;

/** A map that is cheap to fork: forks share a base that never changes, and each keeps its own changes on top. */
export class LayeredMap<Key, Value> {
  #base: ReadonlyMap<Key, Value> = new Map();
  /** Null stands for a deleted key. */
  #recent = new Map<Key, Value | null>();

  get(key: Key): Value | undefined {
    const recent = this.#recent.get(key);
    return recent === undefined ? this.#base.get(key) : (recent ?? undefined);
  }

  set(key: Key, value: Value): void {
    this.#recent.set(key, value);
  }

  delete(key: Key): void {
    if (this.#base.has(key)) this.#recent.set(key, null);
    else this.#recent.delete(key);
  }

  keys(): Iterable<Key> {
    return this.#merged().keys();
  }

  fork(): LayeredMap<Key, Value> {
    if (this.#recent.size > MAX_RECENT) {
      this.#base = this.#merged();
      this.#recent = new Map();
    }
    const fork = new LayeredMap<Key, Value>();
    fork.#base = this.#base;
    fork.#recent = new Map(this.#recent);
    return fork;
  }

  #merged(): Map<Key, Value> {
    const merged = new Map(this.#base);
    for (const [key, value] of this.#recent) {
      if (value === null) merged.delete(key);
      else merged.set(key, value);
    }
    return merged;
  }
}
