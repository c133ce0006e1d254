const PAGE_SIZE = 1024;

/**
 * A map keyed by ids that count up from 1. With a million entries it is smaller and several times faster than a `Map`.
 */
export class IdMap<Value> {
  size = 0;
  readonly #pages: ((Value | undefined)[] | undefined)[] = [];

  get(id: number): Value | undefined {
    return this.#pages[Math.floor(id / PAGE_SIZE)]?.[id % PAGE_SIZE];
  }

  set(id: number, value: Value): void {
    const page = (this.#pages[Math.floor(id / PAGE_SIZE)] ??= Array.from({ length: PAGE_SIZE }));
    if (page[id % PAGE_SIZE] === undefined) this.size++;
    page[id % PAGE_SIZE] = value;
  }

  delete(id: number): void {
    if (this.get(id) === undefined) return;
    this.#pages[Math.floor(id / PAGE_SIZE)]![id % PAGE_SIZE] = undefined;
    this.size--;
  }

  /** In ascending order. */
  keys(): number[] {
    const ids: number[] = [];
    this.#pages.forEach((page, pageIndex) => {
      for (let offset = 0; offset < PAGE_SIZE; offset++)
        if (page![offset] !== undefined) ids.push(pageIndex * PAGE_SIZE + offset);
    });
    return ids;
  }
}
