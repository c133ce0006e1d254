import { ensure } from '@tocsin/utils';

interface Lane<T> {
  admitted: number;
  readonly held: Set<T>;
}

/** Runs jobs in order, so many at once, and only a few at once in each lane. */
export class Dispatcher<T> {
  #running = 0;
  /** The jobs before `#next` have been started. */
  #ready: (readonly [job: T, laneId: number])[] = [];
  #next = 0;
  readonly #lanes = new Map<number, Lane<T>>();

  /** `run` must not reject. */
  constructor(
    private readonly concurrency: number,
    private readonly run: (job: T) => Promise<void>,
  ) {}

  *waiting(): Generator<T> {
    for (const [job] of this.#ready.slice(this.#next)) yield job;
    for (const { held } of this.#lanes.values()) yield* held;
  }

  isBusy(laneId: number): boolean {
    return this.#lanes.has(laneId);
  }

  /** `width` is how many jobs the lane may have under way for this one to join them. */
  add(job: T, laneId: number, width: number): void {
    const lane = ensure(this.#lanes, laneId, () => ({ admitted: 0, held: new Set<T>() }));
    if (lane.admitted >= width) return void lane.held.add(job);
    lane.admitted++;
    this.#ready.push([job, laneId]);
    this.#startReady();
  }

  #startReady(): void {
    while (this.#running < this.concurrency && this.#next < this.#ready.length) {
      const [job, laneId] = this.#ready[this.#next++]!;
      this.#running++;
      void this.run(job).then(() => this.#finish(laneId));
    }
    if (2 * this.#next > this.#ready.length) [this.#ready, this.#next] = [this.#ready.slice(this.#next), 0];
  }

  #finish(laneId: number): void {
    const lane = this.#lanes.get(laneId)!;
    const [next] = lane.held;
    this.#running--;
    if (next !== undefined) {
      lane.held.delete(next);
      this.#ready.push([next, laneId]);
    } else if (--lane.admitted === 0) this.#lanes.delete(laneId);
    this.#startReady();
  }
}
