import { decodeValueBlock, Reassembler, type RowExtra, SERVER_SOURCE, ValueBlockBuilder } from '@tocsin/bus';
import type { StateChange, Timestamp } from '@tocsin/model';
import { emptyThreadMetrics, type HistoryRequest, type LoadResult } from '../messages.ts';
import type { HostPlan } from '../plans/types.ts';
import { ONLY_PARTITION } from '../partition-id.ts';
import { Partition } from '../thread/partition.ts';
import { ValueCache } from '../thread/value-cache.ts';
import type { RowSink } from '../thread/write-cache.ts';
import { caughtUpWatermark } from './caught-up-watermark.ts';

/** One raw value, as a collector would send it. */
export interface Sample extends Timestamp {
  readonly itemid: number;
  readonly value: string;
  readonly extra?: RowExtra;
}

const CACHE_BYTES = 256 * 1024 * 1024;

/**
 * Runs a real Partition on given values and a simulated clock, without NATS or threads. Backtests and `tocsin test` use
 * this, so they evaluate exactly as a server does.
 */
export class SimulatedPartition {
  readonly #partition: Partition;
  readonly #cache: ValueCache;
  readonly #sources: string[];
  #sequence = 0;
  readonly #reassembler = new Reassembler([], () => {});

  constructor(
    plans: readonly HostPlan[],
    private readonly load: (requests: readonly HistoryRequest[], now: number) => Promise<LoadResult[]>,
    public now: number,
    rows: RowSink = { add() {} },
  ) {
    const metrics = emptyThreadMetrics();
    this.#cache = new ValueCache(CACHE_BYTES, metrics);
    this.#partition = new Partition(
      ONLY_PARTITION,
      { cache: this.#cache, rows, metrics, now: () => this.now },
      undefined,
    );
    this.#sources = plans.map(({ source }) => source);
    this.applyPlans(plans);
    this.#partition.open({ through: 0, triggers: [], itemErrors: [] });
  }

  applyPlans(plans: readonly HostPlan[]): void {
    this.#partition.applyPlans(
      plans.map((plan) => [plan.hostid, plan]),
      0,
    );
  }

  /** Processes values, which must be in order and no later than `now`. */
  process(samples: readonly Sample[]): Promise<StateChange[]> {
    const block = new ValueBlockBuilder();
    for (const { itemid, clock, ns, value, extra } of samples) block.add(itemid, clock, ns, value, extra);
    return this.#processBlocks([block.encode(0)]);
  }

  /** Runs the time-based triggers and the calculated items that are due at `now`. */
  tick(): Promise<StateChange[]> {
    this.#cache.sweep(this.now);
    this.#partition.tick(caughtUpWatermark(this.now, this.#sources));
    return this.#finishRound();
  }

  #processBlocks(encoded: readonly Uint8Array[]): Promise<StateChange[]> {
    this.#partition.preprocess([
      { sequence: ++this.#sequence, source: SERVER_SOURCE, blocks: encoded.map(decodeValueBlock) },
    ]);
    return this.#finishRound();
  }

  /** Completes the round. Calculated values are fed back in, as the partition's stream would do. */
  async #finishRound(): Promise<StateChange[]> {
    let result = this.#partition.evaluate();
    while (result.requests.length > 0) result = this.#partition.evaluate(await this.load(result.requests, this.now));
    const calculated = result.forwards.flatMap(({ source, epoch, chunk }) =>
      this.#reassembler.accept(source, { epoch, follows: 0, chunks: [chunk] }),
    );
    return [...result.changes, ...(calculated.length > 0 ? await this.#processBlocks(calculated) : [])];
  }
}
