import { serveRequests } from '@tocsin/scripting';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { Piscina } from 'piscina';
import { emptyThreadMetrics, type ThreadMetrics, type ThreadOptions } from './messages.ts';
import { type DeathListener, watchThread } from './thread-watchdog.ts';
import { CurrentWork } from './thread/current-work.ts';
import type { Method } from './thread/entry.ts';
import type { ThreadApi } from './thread/thread-api.ts';

type Reply<M extends Method> = { result: ReturnType<ThreadApi[M]>; metrics: ThreadMetrics };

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
  readonly #stopWatching: () => void;

  constructor(cacheLimitBytes: number, telemetry: Telemetry, onDeath: DeathListener) {
    const currentWork = new CurrentWork();
    this.#preprocessing = telemetry.meter('preprocessing');
    this.#evaluation = telemetry.meter('evaluation');
    this.#pool = new Piscina({
      filename: new URL('./thread/entry.js', import.meta.url).href,
      workerData: { cacheLimitBytes, currentWork: currentWork.buffer } satisfies ThreadOptions,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: 64,
      recordTiming: false,
      // A young generation that holds a large batch's garbage leaves the garbage collector little to copy.
      resourceLimits: { maxYoungGenerationSizeMb: 96 },
    });
    serveRequests(this.#pool);
    // The watchdog reports a death. Piscina emits one only if there was no call to reject.
    this.#pool.on('error', () => {});
    this.#stopWatching = watchThread(() => this.#pool.threads[0], currentWork, onDeath);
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
}
