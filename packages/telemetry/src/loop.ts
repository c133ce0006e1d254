import { setMaxListeners } from 'node:events';
import { pause, untilNext, Wakeup } from './async.ts';
import type { Telemetry } from './telemetry.ts';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;

/** Tries until it works, and rejects only once the signal has aborted. Failures show in the log and the metrics. */
export async function persist<T>(
  telemetry: Telemetry,
  activity: string,
  signal: AbortSignal,
  attempt: () => Promise<T>,
): Promise<T> {
  for (let delay = FIRST_RETRY_MS; ; delay = Math.min(2 * delay, LONGEST_RETRY_MS)) {
    signal.throwIfAborted();
    try {
      const result = await attempt();
      telemetry.succeeded(activity);
      return result;
    } catch (error) {
      signal.throwIfAborted();
      telemetry.failed(activity, error);
      await pause(delay, signal);
    }
  }
}

export interface LoopOptions {
  readonly activity: string;
  /** The longest sleep between steps; `wake` ends it early. */
  readonly everyMs: number;
  /** The shortest time from the start of one step to the next, which lets work gather into batches. */
  readonly spacingMs?: number;
}

/** A background job that no failure ends. */
export class Loop {
  readonly #wakeup = new Wakeup();
  readonly #stopping = new AbortController();
  readonly #finished: Promise<void>;
  readonly wake = this.#wakeup.ring;

  constructor(telemetry: Telemetry, options: LoopOptions, step: (signal: AbortSignal) => Promise<void>) {
    setMaxListeners(0, this.#stopping.signal);
    this.#finished = this.#run(telemetry, options, step);
  }

  /** Resolves when the step in progress has ended. */
  stop(): Promise<void> {
    this.#stopping.abort();
    return this.#finished;
  }

  async #run(
    telemetry: Telemetry,
    { activity, everyMs, spacingMs = 0 }: LoopOptions,
    step: (signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const { signal } = this.#stopping;
    // Lets the constructor of the loop's owner finish first.
    await Promise.resolve();
    while (!signal.aborted) {
      const earliestNext = performance.now() + spacingMs;
      await persist(telemetry, activity, signal, () => step(signal)).catch(() => {});
      await this.#wakeup.wait(untilNext(everyMs), signal);
      if (performance.now() < earliestNext) await pause(earliestNext - performance.now(), signal);
    }
    telemetry.failures.delete(activity);
  }
}
