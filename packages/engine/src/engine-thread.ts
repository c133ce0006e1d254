import { serveRequests } from '@tocsin/scripting';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { Piscina } from 'piscina';
import type { ThreadMetrics, ThreadOptions } from './messages.ts';
import type { Method } from './thread/entry.ts';
import { noFigures, type ThreadApi } from './thread/thread-api.ts';

type Reply<M extends Method> = { result: ReturnType<ThreadApi[M]>; figures: ThreadMetrics };

/** One thread. A partition's state lives in it, so each is a pool of its own and no task can stray to another. */
export class EngineThread {
  figures = noFigures();
  readonly #pool: Piscina;
  readonly #preprocessing: BusyMeter;
  readonly #evaluation: BusyMeter;

  constructor(options: ThreadOptions, telemetry: Telemetry) {
    this.#preprocessing = telemetry.meter('preprocessing');
    this.#evaluation = telemetry.meter('evaluation');
    this.#pool = new Piscina({
      filename: new URL('./thread/entry.js', import.meta.url).href,
      workerData: options,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: 64,
      recordTiming: false,
      // With room for all that a large batch makes, hardly any of it lives to be copied by the collector.
      resourceLimits: { maxYoungGenerationSizeMb: 192 },
    });
    serveRequests(this.#pool);
    this.#pool.on('error', (error: Error) =>
      telemetry.log.error({ cause: error.message }, 'a thread died, and is replaced'),
    );
  }

  get busyRatio(): number {
    return Math.min(1, this.#preprocessing.ratio + this.#evaluation.ratio);
  }

  async call<M extends Method>(
    method: M,
    parameters: Parameters<ThreadApi[M]>,
    transferList?: ArrayBuffer[],
  ): Promise<Reply<M>['result']> {
    const { result, figures } = (await this.#pool.run({ method, parameters }, { transferList })) as Reply<M>;
    // A thread that was replaced counts from 0 again.
    this.#preprocessing.add(Math.max(0, figures.preprocessingSeconds - this.figures.preprocessingSeconds));
    this.#evaluation.add(Math.max(0, figures.evaluationSeconds - this.figures.evaluationSeconds));
    this.figures = figures;
    return result;
  }

  stop(): Promise<void> {
    return this.#pool.destroy();
  }
}
