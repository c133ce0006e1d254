import { getOrCreate } from '@tocsin/utils';

interface Lane<T> {
  /** The jobs of this lane that are running or ready to run. */
  admitted: number;
  readonly queued: Set<T>;
}

/** Runs jobs in order, with one limit on concurrency overall and another for each lane (a group of related jobs). */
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
    for (const { queued } of this.#lanes.values()) yield* queued;
  }

  isBusy(laneId: number): boolean {
    return this.#lanes.has(laneId);
  }

  /** The job waits in its lane while `laneLimit` or more jobs of the lane are admitted. */
  add(job: T, laneId: number, laneLimit: number): void {
    const lane = getOrCreate(this.#lanes, laneId, () => ({ admitted: 0, queued: new Set<T>() }));
    if (lane.admitted >= laneLimit) {
      lane.queued.add(job);
      return;
    }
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
    if (2 * this.#next > this.#ready.length) {
      this.#ready = this.#ready.slice(this.#next);
      this.#next = 0;
    }
  }

  #finish(laneId: number): void {
    const lane = this.#lanes.get(laneId)!;
    const [next] = lane.queued;
    this.#running--;
    if (next !== undefined) {
      lane.queued.delete(next);
      this.#ready.push([next, laneId]);
    } else if (--lane.admitted === 0) this.#lanes.delete(laneId);
    this.#startReady();
  }
}
