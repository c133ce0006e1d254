import { setMaxListeners } from 'node:events';
import { sleep, untilNext, Wakeup } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import { retry } from './retry.ts';

interface BackgroundJobOptions {
  /** Names the job in the log, and in the `activity` label of `tocsin_failing`. */
  readonly activity: string;
  /** The longest sleep between runs; `wake` ends the sleep early. */
  readonly everyMs: number;
  /** The shortest time from the start of one run to the next, which lets work accumulate into batches. */
  readonly spacingMs?: number;
}

/** Runs a function periodically and whenever `wake` is called. A failed run is reported and retried. */
export class BackgroundJob {
  readonly #wakeup = new Wakeup();
  readonly #stopping = new AbortController();
  readonly #finished: Promise<void>;
  readonly wake = this.#wakeup.notify;

  constructor(telemetry: Telemetry, options: BackgroundJobOptions, work: (signal: AbortSignal) => Promise<void>) {
    setMaxListeners(0, this.#stopping.signal);
    this.#finished = this.#run(telemetry, options, work);
  }

  /** Resolves when the current run has ended. */
  stop(): Promise<void> {
    this.#stopping.abort();
    return this.#finished;
  }

  async #run(
    telemetry: Telemetry,
    { activity, everyMs, spacingMs = 0 }: BackgroundJobOptions,
    work: (signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const { signal } = this.#stopping;
    // Let the constructor of the job's owner finish first.
    await Promise.resolve();
    while (!signal.aborted) {
      const earliestNext = performance.now() + spacingMs;
      await retry(telemetry, activity, signal, () => work(signal)).catch(() => {});
      await this.#wakeup.wait(untilNext(everyMs), signal);
      if (performance.now() < earliestNext) await sleep(earliestNext - performance.now(), signal);
    }
    telemetry.failures.delete(activity);
  }
}
