import { messageOf } from '@tocsin/runtime';
import { serveRequests } from '@tocsin/scripting';
import { Piscina } from 'piscina';
import type { ItemWorkResult, StepJob, StepJobResult } from './step-job.ts';

export const MAX_SLOW_THREADS = 8;
const IDLE_MS = 30_000;
/** Steps have their own, shorter limits. This ends what cannot be interrupted. */
const JOB_TIMEOUT_MS = 45_000;

/** The threads that run slow preprocessing steps. They keep no state, and exist only while there is such work. */
export class SlowThreads {
  readonly #pool: Piscina;

  constructor(filename = new URL('./slow-thread.js', import.meta.url).href) {
    this.#pool = new Piscina({
      filename,
      minThreads: 0,
      maxThreads: MAX_SLOW_THREADS,
      idleTimeout: IDLE_MS,
      recordTiming: false,
    });
    // The job of a thread that dies is rejected, which `run` reports.
    this.#pool.on('error', () => {});
    serveRequests(this.#pool);
  }

  get running(): number {
    return this.#pool.threads.length;
  }

  /** Rejects only if no thread began the job, so that its values cannot be to blame. */
  async run(job: StepJob): Promise<StepJobResult> {
    const started = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), JOB_TIMEOUT_MS);
    try {
      return { items: (await this.#pool.run({ job, started }, { signal: timeout.signal })) as ItemWorkResult[] };
    } catch (error) {
      if (Atomics.load(started, 0) === 0) throw error;
      return { threadLost: timeout.signal.aborted ? `it hung for ${JOB_TIMEOUT_MS / 1000} s` : messageOf(error) };
    } finally {
      clearTimeout(timer);
    }
  }

  stop(): Promise<void> {
    return this.#pool.destroy();
  }
}
