const PAGE_SIZE = 1024;
const EMPTY_PAGE: readonly undefined[] = Array.from({ length: PAGE_SIZE });

type Page<Value> = (Value | undefined)[];

/**
 * A map keyed by ids that count up from 1. With a million entries it is smaller and several times faster than a `Map`.
 */
export class IdMap<Value> {
  size = 0;
  #pages: (Page<Value> | undefined)[] = [];
  /** How many values each page has. A page is freed when it has none. */
  #pageSizes: number[] = [];
  /** The indexes of the pages that no fork shares, and that can therefore be written in place. */
  readonly #ownPages = new Set<number>();

  get(id: number): Value | undefined {
    return this.#pages[Math.floor(id / PAGE_SIZE)]?.[id % PAGE_SIZE];
  }

  set(id: number, value: Value): void {
    const pageIndex = Math.floor(id / PAGE_SIZE);
    const page = this.#writablePage(pageIndex);
    if (page[id % PAGE_SIZE] === undefined) {
      this.size++;
      this.#pageSizes[pageIndex] = (this.#pageSizes[pageIndex] ?? 0) + 1;
    }
    page[id % PAGE_SIZE] = value;
  }

  delete(id: number): void {
    if (this.get(id) === undefined) return;
    const pageIndex = Math.floor(id / PAGE_SIZE);
    this.#writablePage(pageIndex)[id % PAGE_SIZE] = undefined;
    this.size--;
    if (--this.#pageSizes[pageIndex]! === 0) this.#pages[pageIndex] = undefined;
  }

  /** In ascending order. */
  keys(): number[] {
    const ids: number[] = [];
    this.#pages.forEach((page, pageIndex) => {
      if (!page) return;
      for (let offset = 0; offset < PAGE_SIZE; offset++)
        if (page[offset] !== undefined) ids.push(pageIndex * PAGE_SIZE + offset);
    });
    return ids;
  }

  /** A copy that shares each page until either map writes to it. */
  fork(): IdMap<Value> {
    const fork = new IdMap<Value>();
    fork.size = this.size;
    fork.#pages = this.#pages.slice();
    fork.#pageSizes = this.#pageSizes.slice();
    if (this.#ownPages.size > 0) this.#ownPages.clear();
    return fork;
  }

  #writablePage(pageIndex: number): Page<Value> {
    const page = this.#pages[pageIndex];
    if (page && this.#ownPages.has(pageIndex)) return page;
    this.#ownPages.add(pageIndex);
    return (this.#pages[pageIndex] = (page ?? EMPTY_PAGE).slice());
  }
}
