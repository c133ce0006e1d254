export const PROCESS_TYPES = [
  'poller',
  'trapper',
  'data sender',
  'preprocessing',
  'evaluation',
  'history writer',
  'discovery',
  'network discovery',
  'escalation',
  'alerting',
] as const;
export type ProcessType = (typeof PROCESS_TYPES)[number];

const WINDOW_SAMPLES = 10;

const monotonicSeconds = (): number => performance.now() / 1000;

/**
 * How much of a process's capacity is taken, over time. Work holds its share from start to finish, waits included,
 * because no other work can have that share meanwhile.
 */
export class BusyMeter {
  #seconds = 0;
  #taken = 0;
  #since: number;
  readonly #samples: { at: number; seconds: number }[] = [];

  constructor(
    private readonly slots = 1,
    private readonly now = monotonicSeconds,
  ) {
    this.#since = now();
    this.sample();
  }

  /** Time at full capacity that the work so far amounts to. */
  get seconds(): number {
    return this.#seconds + (this.now() - this.#since) * Math.min(1, this.#taken / this.slots);
  }

  /** From 0 to 1, over the last ten seconds. */
  get ratio(): number {
    const oldest = this.#samples[0]!;
    return Math.min(1, (this.seconds - oldest.seconds) / Math.max(1, this.now() - oldest.at));
  }

  set taken(slots: number) {
    this.#seconds = this.seconds;
    this.#since = this.now();
    this.#taken = slots;
  }

  /** For work that was timed elsewhere, such as on another thread. */
  add(seconds: number): void {
    this.#seconds += seconds;
  }

  time<T>(work: () => T): T {
    const start = this.now();
    try {
      return work();
    } finally {
      this.add((this.now() - start) / this.slots);
    }
  }

  async hold<T>(work: () => Promise<T>): Promise<T> {
    this.taken = this.#taken + 1;
    try {
      return await work();
    } finally {
      this.taken = this.#taken - 1;
    }
  }

  /** To be called once a second. */
  sample(): void {
    this.#samples.push({ at: this.now(), seconds: this.seconds });
    if (this.#samples.length > WINDOW_SAMPLES) this.#samples.shift();
  }
}
