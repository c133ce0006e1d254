import { ColumnsBuilder, decodeColumns, Reassembler, type RowExtra, SERVER_SOURCE } from '@tocsin/bus';
import { ConfigStore } from '@tocsin/config';
import type { StateChange, Timestamp } from '@tocsin/model';
import type { HostPlan } from '../messages.ts';
import { Partition } from '../thread/partition.ts';
import type { RowSink } from '../thread/unwritten-rows.ts';
import { ValueCache } from '../thread/value-cache.ts';
import { noFigures } from '../thread/workbench.ts';
import { caughtUp } from './inquiry.ts';
import { Loader } from './loader.ts';
import type { Past } from './past.ts';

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
    past: Past,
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
    const columns = new ColumnsBuilder();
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
