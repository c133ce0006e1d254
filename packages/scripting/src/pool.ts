import { Piscina } from 'piscina';
import { serveRequests } from './network.ts';
import type { ScriptJob, ScriptResult } from './sandbox.ts';
import type { Trial, TrialResult } from './trial.ts';

const IDLE_MS = 120_000;

/** Threads for scripts that may wait on the network. None runs until one is needed. */
export class ScriptPool {
  #pool: Piscina | undefined;

  constructor(private readonly maxThreads: number) {}

  run(job: ScriptJob): Promise<ScriptResult> {
    return this.#threads.run(job, { name: 'script' });
  }

  try(trial: Trial): Promise<TrialResult> {
    return this.#threads.run(trial, { name: 'trial' });
  }

  async stop(): Promise<void> {
    await this.#pool?.destroy();
  }

  get #threads(): Piscina {
    if (this.#pool) return this.#pool;
    const filename = new URL('./pool-thread.js', import.meta.url).href;
    this.#pool = new Piscina({
      filename,
      minThreads: 0,
      maxThreads: this.maxThreads,
      idleTimeout: IDLE_MS,
      recordTiming: false,
    });
    // The job of a thread that dies is rejected, and a new thread takes the next.
    this.#pool.on('error', () => {});
    serveRequests(this.#pool);
    return this.#pool;
  }
}
