import { decodeColumns, Reassembler, type RowExtra, SERVER_SOURCE, ValueBlockBuilder } from '@tocsin/bus';
import type { ConfigStore } from '@tocsin/config';
import type { StateChange, Timestamp } from '@tocsin/model';
import type { HostPlan } from '../messages.ts';
import { Partition } from '../thread/partition.ts';
import { noFigures } from '../thread/thread-api.ts';
import { ValueCache } from '../thread/value-cache.ts';
import type { RowSink } from '../thread/write-cache.ts';
import { caughtUp } from './ad-hoc-evaluator.ts';
import type { HistoryReader } from './history-reader.ts';
import { Loader } from './loader.ts';

export interface Sample extends Timestamp {
  readonly itemid: number;
  readonly value: string;
  readonly extra?: RowExtra;
}

const CACHE_BYTES = 256 * 1024 * 1024;

/** A partition that runs on given values and a given clock, with the very code that runs the real ones. */
export class Simulation {
  readonly #partition: Partition;
  readonly #loader: Loader;
  readonly #cache: ValueCache;
  readonly #sources: string[];
  #sequence = 0;
  readonly #formulaResults = new Reassembler([], () => {});

  constructor(
    plans: readonly HostPlan[],
    past: HistoryReader,
    config: ConfigStore,
    public now: number,
    rows: RowSink = { add() {} },
  ) {
    const figures = noFigures();
    this.#cache = new ValueCache(CACHE_BYTES, figures);
    this.#partition = new Partition(0, { cache: this.#cache, rows, figures, now: () => this.now }, undefined);
    this.#loader = new Loader(past, config, { until: () => this.now });
    this.#sources = plans.map(({ source }) => source);
    this.replan(plans);
    this.#partition.open({ through: 0, triggers: [], itemErrors: [] });
  }

  replan(plans: readonly HostPlan[]): void {
    this.#partition.plan(
      plans.map((plan) => [plan.hostid, plan]),
      0,
    );
  }

  /** Takes values, in order and none of them later than `now`. */
  take(samples: readonly Sample[]): Promise<StateChange[]> {
    const columns = new ValueBlockBuilder();
    for (const { itemid, clock, ns, value, extra } of samples) columns.add(itemid, clock, ns, value, extra);
    return this.#process([columns.encode(0)]);
  }

  /** Runs what is due on a timer at `now`. */
  tick(): Promise<StateChange[]> {
    this.#cache.sweep(this.now);
    this.#partition.tick(caughtUp(this.now, this.#sources));
    return this.#finish();
  }

  #process(encoded: readonly Uint8Array[]): Promise<StateChange[]> {
    this.#partition.preprocess([
      { sequence: ++this.#sequence, source: SERVER_SOURCE, columns: encoded.map(decodeColumns) },
    ]);
    return this.#finish();
  }

  async #finish(): Promise<StateChange[]> {
    let result = this.#partition.evaluate();
    while (result.needs.length > 0) result = this.#partition.evaluate(await this.#loader.load(result.needs));
    const calculated = result.forwards.flatMap(({ source, epoch, piece }) =>
      this.#formulaResults.accept(source, { epoch, follows: 0, pieces: [piece] }),
    );
    return [...result.changes, ...(calculated.length > 0 ? await this.#process(calculated) : [])];
  }
}
