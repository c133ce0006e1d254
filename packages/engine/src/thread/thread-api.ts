import type { HistoryBlock } from '@tocsin/storage';
import type {
  HostPlan,
  Loaded,
  PackedBatches,
  PartitionSnapshot,
  PublishedState,
  RollUp,
  RoundResult,
  ThreadMetrics,
  ThreadOptions,
  Watermark,
} from '../messages.ts';
import { Partition, type ThreadContext } from './partition.ts';
import { ValueCache } from './value-cache.ts';
import { WriteCache } from './write-cache.ts';

const SWEEP_EVERY_SECONDS = 60;

export function noFigures(): ThreadMetrics {
  const stored = { 0: 0, 1: 0, 2: 0, 3: 0, 4: 0 };
  const cache = { cacheBytes: 0, cacheHits: 0, cacheMisses: 0 };
  return {
    preprocessingSeconds: 0,
    evaluationSeconds: 0,
    processed: 0,
    failed: 0,
    stored,
    unwrittenBytes: 0,
    ...cache,
  };
}

/** All that a thread can be asked. A tenure is one spell of owning a partition. */
export class ThreadApi {
  readonly figures = noFigures();
  readonly #workplace: ThreadContext & { readonly rows: WriteCache };
  readonly #tenures = new Map<number, Partition>();
  #sweptAt = 0;

  constructor({ cacheLimitBytes }: ThreadOptions, now: () => number) {
    const { figures } = this;
    this.#workplace = {
      figures,
      now,
      cache: new ValueCache(cacheLimitBytes, figures),
      rows: new WriteCache(figures),
    };
  }

  begin(tenure: number, partition: number, progression: PartitionSnapshot | undefined): void {
    this.#tenures.set(tenure, new Partition(partition, this.#workplace, progression));
  }

  /** Returns whether the partition now has anything that runs by the clock. */
  plan(tenure: number, plans: readonly (readonly [number, HostPlan | undefined])[], revision: number): boolean {
    this.#partition(tenure).plan(plans, revision);
    return this.#partition(tenure).hasTimers;
  }

  open(tenure: number, reported: PublishedState): void {
    this.#partition(tenure).open(reported);
  }

  /** If the batches need newer plans than `revision`, this only says so: plan, and then call `process`. */
  deliver(tenure: number, delivery: PackedBatches, revision: number): RoundResult | 'outdated' {
    const needed = this.#timed('preprocessingSeconds', () => this.#partition(tenure).receive(delivery));
    return needed > revision ? 'outdated' : this.process(tenure);
  }

  process(tenure: number): RoundResult {
    this.#timed('preprocessingSeconds', () => this.#partition(tenure).preprocess());
    return this.resume(tenure, []);
  }

  tick(tenure: number, horizon: Watermark): RoundResult {
    const { cache, now } = this.#workplace;
    if (now() - this.#sweptAt > SWEEP_EVERY_SECONDS) cache.sweep((this.#sweptAt = now()));
    this.#partition(tenure).tick(horizon);
    return this.resume(tenure, []);
  }

  resume(tenure: number, loaded: readonly Loaded[]): RoundResult {
    return this.#timed('evaluationSeconds', () => this.#partition(tenure).evaluate(loaded));
  }

  capture(tenure: number): PartitionSnapshot {
    return this.#partition(tenure).capture();
  }

  reported(tenure: number): PublishedState {
    return this.#partition(tenure).reported();
  }

  beginRollUp(tenure: number): RollUp[] {
    return this.#partition(tenure).beginRollUp();
  }

  finishRollUp(tenure: number): void {
    this.#partition(tenure).finishRollUp();
  }

  end(tenure: number): void {
    this.#tenures.get(tenure)?.close();
    this.#tenures.delete(tenure);
  }

  takeRows(): HistoryBlock[] {
    return this.#workplace.rows.take();
  }

  #partition(tenure: number): Partition {
    const partition = this.#tenures.get(tenure);
    if (!partition) throw new Error('the thread was restarted, and has lost the partition');
    return partition;
  }

  #timed<T>(figure: 'preprocessingSeconds' | 'evaluationSeconds', work: () => T): T {
    const start = performance.now();
    try {
      return work();
    } finally {
      this.figures[figure] += (performance.now() - start) / 1000;
    }
  }
}
