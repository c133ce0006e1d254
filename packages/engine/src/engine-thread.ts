import { every } from '@tocsin/runtime';
import { serveRequests } from '@tocsin/scripting';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { Piscina } from 'piscina';
import { emptyThreadMetrics, type ThreadMetrics, type ThreadOptions } from './messages.ts';
import { CurrentWork, type Suspect } from './thread/current-work.ts';
import type { Method } from './thread/entry.ts';
import type { ThreadApi } from './thread/thread-api.ts';

type Reply<M extends Method> = { result: ReturnType<ThreadApi[M]>; metrics: ThreadMetrics };

/** Far above any one step or expression, and above the longest garbage collection. */
const HUNG_AFTER_SECONDS = 10;

/**
 * The main thread's handle on one engine thread: `call` runs a method of the thread's ThreadApi. A partition's state
 * lives in its thread, so each thread is a Piscina pool of size one, and no call can reach another thread.
 */
export class EngineThread {
  /** The totals that came with the thread's latest reply. */
  metrics = emptyThreadMetrics();
  readonly #pool: Piscina;
  readonly #preprocessing: BusyMeter;
  readonly #evaluation: BusyMeter;
  readonly #currentWork = new CurrentWork();
  readonly #stopWatching: () => void;

  /** `onDeath` is called when the thread has died or hung, with what it was working on. A new thread takes its place. */
  constructor(cacheLimitBytes: number, telemetry: Telemetry, onDeath: (cause: string, suspect?: Suspect) => void) {
    this.#preprocessing = telemetry.meter('preprocessing');
    this.#evaluation = telemetry.meter('evaluation');
    this.#pool = new Piscina({
      filename: new URL('./thread/entry.js', import.meta.url).href,
      workerData: { cacheLimitBytes, currentWork: this.#currentWork.buffer } satisfies ThreadOptions,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: 64,
      recordTiming: false,
      // A young generation that holds a large batch's garbage leaves the garbage collector little to copy.
      resourceLimits: { maxYoungGenerationSizeMb: 96 },
    });
    serveRequests(this.#pool);
    // Calls to a thread that dies are rejected. Piscina emits an error only if there are none.
    this.#pool.on('error', () => {});
    const watchForDeath = (): void => {
      this.#pool.threads[0]?.once('error', (error) => report(error.message));
    };
    const report = (cause: string): void => {
      const { suspect } = this.#currentWork;
      this.#currentWork.end();
      onDeath(cause, suspect);
      setImmediate(watchForDeath);
    };
    watchForDeath();
    this.#stopWatching = this.#watchForHang(() => {
      // Piscina replaces a thread that has exited, and rejects its calls.
      this.#pool.threads[0]?.once('exit', () => report(`it hung for ${HUNG_AFTER_SECONDS} s`));
      void this.#pool.threads[0]?.terminate();
    });
  }

  get busyRatio(): number {
    return Math.min(1, this.#preprocessing.ratio + this.#evaluation.ratio);
  }

  async call<M extends Method>(
    method: M,
    parameters: Parameters<ThreadApi[M]>,
    transferList?: ArrayBuffer[],
  ): Promise<Reply<M>['result']> {
    const { result, metrics } = (await this.#pool.run({ method, parameters }, { transferList })) as Reply<M>;
    // A thread that was replaced counts from 0 again.
    this.#preprocessing.add(Math.max(0, metrics.preprocessingSeconds - this.metrics.preprocessingSeconds));
    this.#evaluation.add(Math.max(0, metrics.evaluationSeconds - this.metrics.evaluationSeconds));
    this.metrics = metrics;
    return result;
  }

  stop(): Promise<void> {
    this.#stopWatching();
    return this.#pool.destroy();
  }

  /** Counts ticks and not time, so that a process that was paused does not take its thread for hung. */
  #watchForHang(onHang: () => void): () => void {
    let lastCount = 0;
    let ticks = 0;
    return every(1000, () => {
      const { count, suspect } = this.#currentWork;
      ticks = suspect && count === lastCount ? ticks + 1 : 0;
      lastCount = count;
      if (ticks === HUNG_AFTER_SECONDS) onHang();
    });
  }
}
