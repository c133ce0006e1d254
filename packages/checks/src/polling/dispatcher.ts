import { ensure } from '@tocsin/model';

interface Lane<T> {
  admitted: number;
  readonly held: Set<T>;
}

/** Runs jobs in order, so many at once, and only a few at once in each lane. */
export class Dispatcher<T> {
  #running = 0;
  readonly #ready = new Map<T, number>();
  readonly #lanes = new Map<number, Lane<T>>();

  /** `run` must not reject. */
  constructor(
    private readonly concurrency: number,
    private readonly run: (job: T) => Promise<void>,
  ) {}

  *waiting(): Generator<T> {
    yield* this.#ready.keys();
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
    this.#ready.set(job, laneId);
    this.#startReady();
  }

  #startReady(): void {
    for (const [job, laneId] of this.#ready) {
      if (this.#running === this.concurrency) return;
      this.#ready.delete(job);
      this.#running++;
      void this.run(job).then(() => this.#finish(laneId));
    }
  }

  #finish(laneId: number): void {
    const lane = this.#lanes.get(laneId)!;
    const [next] = lane.held;
    this.#running--;
    if (next !== undefined) {
      lane.held.delete(next);
      this.#ready.set(next, laneId);
    } else if (--lane.admitted === 0) this.#lanes.delete(laneId);
    this.#startReady();
  }
}
