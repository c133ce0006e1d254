const PAGE = 1024;

/** A map by ids, which count up from 1. With a million entries it is several times as fast as a `Map`, and smaller. */
export class IdMap<Value> {
  size = 0;
  readonly #pages: ((Value | undefined)[] | undefined)[] = [];

  get(id: number): Value | undefined {
    return this.#pages[Math.floor(id / PAGE)]?.[id % PAGE];
  }

  set(id: number, value: Value): void {
    const page = (this.#pages[Math.floor(id / PAGE)] ??= Array.from({ length: PAGE }));
    if (page[id % PAGE] === undefined) this.size++;
    page[id % PAGE] = value;
  }

  delete(id: number): void {
    if (this.get(id) === undefined) return;
    this.#pages[Math.floor(id / PAGE)]![id % PAGE] = undefined;
    this.size--;
  }

  /** In rising order. */
  keys(): number[] {
    const ids: number[] = [];
    this.#pages.forEach((page, number) => {
      for (let place = 0; place < PAGE; place++) if (page![place] !== undefined) ids.push(number * PAGE + place);
    });
    return ids;
  }
}
