import { setMaxListeners } from 'node:events';
import { sleep, untilNext, Wakeup } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import { retry } from './retry.ts';

export interface BackgroundJobOptions {
  readonly activity: string;
  /** The longest sleep between steps; `wake` ends it early. */
  readonly everyMs: number;
  /** The shortest time from the start of one step to the next, which lets work gather into batches. */
  readonly spacingMs?: number;
}

/** A background job that no failure ends. */
export class BackgroundJob {
  readonly #wakeup = new Wakeup();
  readonly #stopping = new AbortController();
  readonly #finished: Promise<void>;
  readonly wake = this.#wakeup.notify;

  constructor(telemetry: Telemetry, options: BackgroundJobOptions, step: (signal: AbortSignal) => Promise<void>) {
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
    { activity, everyMs, spacingMs = 0 }: BackgroundJobOptions,
    step: (signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const { signal } = this.#stopping;
    // Lets the constructor of the loop's owner finish first.
    await Promise.resolve();
    while (!signal.aborted) {
      const earliestNext = performance.now() + spacingMs;
      await retry(telemetry, activity, signal, () => step(signal)).catch(() => {});
      await this.#wakeup.wait(untilNext(everyMs), signal);
      if (performance.now() < earliestNext) await sleep(earliestNext - performance.now(), signal);
    }
    telemetry.failures.delete(activity);
  }
}
