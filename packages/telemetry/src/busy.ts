/** The kinds of work whose busy rate is measured, like Zabbix's process types. */
export const PROCESS_TYPES = [
  'poller',
  'trapper',
  'data sender',
  'preprocessing',
  'evaluation',
  'slow preprocessing',
  'slow evaluation',
  'history writer',
  'discovery',
  'network discovery',
  'escalation',
  'alerting',
  'dispatcher',
  'other threads',
] as const;
export type ProcessType = (typeof PROCESS_TYPES)[number];

const WINDOW_SAMPLES = 10;

const monotonicSeconds = (): number => performance.now() / 1000;

/**
 * Measures how much of a process's capacity is in use over time. Work occupies its slot from start to finish, waits
 * included, because no other work can have that slot meanwhile.
 */
export class BusyMeter {
  #seconds = 0;
  #slotsInUse = 0;
  #since: number;
  readonly #samples: { at: number; seconds: number }[] = [];

  constructor(
    private readonly slots = 1,
    private readonly now = monotonicSeconds,
  ) {
    this.#since = now();
    this.sample();
  }

  /** The work so far, as seconds at full capacity. */
  get seconds(): number {
    return this.#seconds + (this.now() - this.#since) * Math.min(1, this.#slotsInUse / this.slots);
  }

  /** From 0 to 1, over the last ten seconds. */
  get ratio(): number {
    const oldest = this.#samples[0]!;
    return Math.min(1, (this.seconds - oldest.seconds) / Math.max(1, this.now() - oldest.at));
  }

  /** Sets how many slots are in use from now on. */
  set slotsInUse(slots: number) {
    this.#seconds = this.seconds;
    this.#since = this.now();
    this.#slotsInUse = slots;
  }

  /** Adds work that was timed elsewhere, such as on another thread. */
  add(seconds: number): void {
    this.#seconds += seconds;
  }

  /** Occupies one slot until asynchronous work has finished. */
  async hold<T>(work: () => Promise<T>): Promise<T> {
    this.slotsInUse = this.#slotsInUse + 1;
    try {
      return await work();
    } finally {
      this.slotsInUse = this.#slotsInUse - 1;
    }
  }

  /** Call this once a second. */
  sample(): void {
    this.#samples.push({ at: this.now(), seconds: this.seconds });
    if (this.#samples.length > WINDOW_SAMPLES) this.#samples.shift();
  }
}
