import { Piscina } from 'piscina';
import { serveRequests } from './network.ts';
import type { PreprocessingTest, PreprocessingTestResult } from './preprocessing-test.ts';
import type { ScriptJob, ScriptResult } from './sandbox.ts';

const IDLE_MS = 120_000;

/** A thread takes about this long to start, and many that start at once would hold up the jobs that they are for. */
const GROW_EVERY_MS = 500;

/** Threads for scripts that may wait on the network. There are more only while jobs keep waiting. */
export class ScriptPool {
  #pool: Piscina | undefined;
  #running = 0;
  #width = 1;
  #growing: NodeJS.Timeout | undefined;
  #isRetired = false;
  readonly #waiting: (() => void)[] = [];

  constructor(
    private readonly maxThreads: number,
    private readonly minThreads = 0,
  ) {
    if (minThreads > 0) void this.#threads;
  }

  run(job: ScriptJob): Promise<ScriptResult> {
    return this.#inTurn(job, 'script');
  }

  try(trial: PreprocessingTest): Promise<PreprocessingTestResult> {
    return this.#inTurn(trial, 'trial');
  }

  /** Jobs that are running fail. */
  async stop(): Promise<void> {
    await this.#pool?.destroy();
  }

  /** Stops once the jobs that it has taken are done. */
  retire(): void {
    this.#isRetired = true;
    if (this.#running === 0) void this.stop();
  }

  async #inTurn<Result>(job: object, name: string): Promise<Result> {
    if (this.#running === 0) this.#width = Math.max(1, this.#threads.threads.length);
    await new Promise<void>((admit) => (this.#waiting.push(admit), this.#admit()));
    try {
      return (await this.#threads.run(job, { name })) as Result;
    } finally {
      this.#running--;
      this.#admit();
      if (this.#isRetired) this.retire();
    }
  }

  #admit(): void {
    for (; this.#running < this.#width && this.#waiting.length > 0; this.#running++) this.#waiting.shift()!();
    if (this.#waiting.length > 0) {
      this.#growing ??= setInterval(() => {
        this.#width = Math.min(this.maxThreads, this.#width + 1);
        this.#admit();
      }, GROW_EVERY_MS);
    } else this.#growing = void clearInterval(this.#growing);
  }

  get #threads(): Piscina {
    if (this.#pool) return this.#pool;
    const filename = new URL('./pool-thread.js', import.meta.url).href;
    this.#pool = new Piscina({
      filename,
      minThreads: this.minThreads,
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
