import { getOrCreate } from '@tocsin/utils';

/** Runs a limited number of asynchronous tasks at once. Hosts take turns, so one with many tasks delays no other. */
export class FairSlots {
  readonly #waiting = new Map<number, Set<() => void>>();
  readonly #runningOf = new Map<number, number>();
  #running = 0;

  /** `limits` is asked before each start, as it may depend on the configuration. */
  constructor(private readonly limits: () => { readonly total: number; readonly perHost: number }) {}

  waitingOf(hostid: number): number {
    return this.#waiting.get(hostid)?.size ?? 0;
  }

  async run<T>(hostid: number, task: () => Promise<T>): Promise<T> {
    await new Promise<void>((admit) => {
      getOrCreate(this.#waiting, hostid, () => new Set()).add(admit);
      this.#admit();
    });
    try {
      return await task();
    } finally {
      this.#count(hostid, -1);
      this.#admit();
    }
  }

  #admit(): void {
    const { total, perHost } = this.limits();
    if (this.#running >= total) return;
    // A host that is added again goes to the back, and this loop comes to it again.
    for (const [hostid, admissions] of this.#waiting) {
      if ((this.#runningOf.get(hostid) ?? 0) >= perHost) continue;
      const [admit] = admissions;
      admissions.delete(admit!);
      this.#waiting.delete(hostid);
      if (admissions.size > 0) this.#waiting.set(hostid, admissions);
      this.#count(hostid, 1);
      admit!();
      if (this.#running >= total) return;
    }
  }

  #count(hostid: number, change: number): void {
    this.#running += change;
    const running = (this.#runningOf.get(hostid) ?? 0) + change;
    if (running === 0) this.#runningOf.delete(hostid);
    else this.#runningOf.set(hostid, running);
  }
}
