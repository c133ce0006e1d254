import { randomUUID } from 'node:crypto';
import { FORMULA_SOURCE, ValueBlockBuilder } from '@tocsin/bus';
import {
  decodeBatch,
  decodeColumns,
  ENGINE_SOURCE,
  FormatError,
  NewerFormatError,
  Reassembler,
  type ValueBlock,
} from '@tocsin/bus/batch';
import type { StateChange } from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import { sum } from '@tocsin/utils';
import type {
  HostPlan,
  Loaded,
  PackedBatches,
  PartitionSnapshot,
  PublishedState,
  RollUp,
  RoundResult,
  ThreadMetrics,
  Watermark,
} from '../messages.ts';
import { DirtyTrendHours } from './dirty-trend-hours.ts';
import { EvaluationContext } from './evaluation-context.ts';
import { Evaluator } from './evaluator.ts';
import type { Formula } from './formula.ts';
import { PartitionRegistry, type TriggerState } from './partition-registry.ts';
import { type Context, Preprocessor } from './preprocessor.ts';
import { Round } from './round.ts';
import type { ValueCache } from './value-cache.ts';
import type { RowSink } from './write-cache.ts';

/** What all partitions of a thread share. */
export interface ThreadContext {
  readonly cache: ValueCache;
  readonly rows: RowSink;
  readonly figures: ThreadMetrics;
  /** Unix seconds. */
  readonly now: () => number;
}

export interface DecodedBatch {
  readonly sequence: number;
  readonly source: string;
  readonly columns: readonly ValueBlock[];
}

/** Evaluation that pauses wherever values must be loaded first. */
type Evaluation = Generator<void, void>;

const MAX_TIMED_PER_TICK = 5000;
const NO_TRIGGERS: readonly TriggerState[] = [];

/** One partition's state, and all that is computed from its values. It does no I/O. */
export class Partition {
  readonly #roster: PartitionRegistry;
  readonly #reassembler: Reassembler;
  readonly #hours: DirtyTrendHours;
  readonly #preprocessor: Preprocessor;
  readonly #viewpoint: EvaluationContext;
  readonly #evaluator: Evaluator;
  readonly #resyncEpoch = randomUUID();
  #resyncs = 0;
  #position: number;
  #reportedThrough = 0;
  #isOpen = false;
  #step = new Round();
  #revision = 0;
  #received: DecodedBatch[] = [];
  #evaluation: Evaluation | undefined;

  constructor(
    private readonly number: number,
    private readonly workplace: ThreadContext,
    private progression: PartitionSnapshot | undefined,
  ) {
    const { cache, rows, figures, now } = workplace;
    this.#position = progression?.position ?? 0;
    this.#roster = new PartitionRegistry(cache);
    this.#reassembler = new Reassembler(progression?.senders ?? [], (source) =>
      this.#step.drop('batch_unreadable', { source }),
    );
    this.#hours = new DirtyTrendHours(progression?.touchedHours ?? []);
    this.#preprocessor = new Preprocessor(this.#roster, rows, this.#hours, figures);
    this.#viewpoint = new EvaluationContext(cache, figures, now());
    this.#evaluator = new Evaluator(this.#viewpoint);
  }

  get hasTimers(): boolean {
    const { timed, hosts } = this.#roster;
    return timed.size > 0 || [...hosts.values()].some(({ formulas }) => formulas.length > 0);
  }

  plan(plans: readonly (readonly [hostid: number, plan: HostPlan | undefined])[], revision: number): void {
    const now = this.workplace.now();
    this.#revision = revision;
    for (const [hostid, plan] of plans) {
      for (const item of this.#roster.update(hostid, plan, this.#isOpen ? now : 0, now)) {
        this.#step.lend(item, 0, 0, item.error === '' ? '' : new Failure(item.error), { resync: true });
      }
    }
    this.#step.sealLent(this.#resyncEpoch, ++this.#resyncs, revision);
  }

  /** Once the first plans are in, gives the items and triggers their former state back. */
  open({ through, triggers, itemErrors }: PublishedState): void {
    for (const [itemid, signature, memory] of this.progression?.memories ?? []) {
      const item = this.#roster.items.get(itemid);
      if (item?.spec.signature === signature) item.memory = memory;
    }
    for (const [itemid, error] of itemErrors) {
      const item = this.#roster.items.get(itemid);
      if (!item) continue;
      Object.assign(item, { error, supported: error === '' });
      if (item.lentTo && error !== '') this.#step.lend(item, 0, 0, new Failure(error), { resync: true });
    }
    this.#step.sealLent(this.#resyncEpoch, ++this.#resyncs, 0);
    for (const [triggerid, standing] of triggers) {
      const trigger = this.#roster.triggers.get(triggerid);
      if (trigger) Object.assign(trigger, { standing, hasProblem: standing === 'problem' });
    }
    this.progression = undefined;
    this.#reportedThrough = through;
    this.#isOpen = true;
  }

  /** Decodes batches, and returns the revision of the configuration that the plans must have before `process`. */
  receive({ buffer, batches }: PackedBatches): number {
    let offset = 0;
    this.#received = batches.map(({ sequence, source, length }) => {
      const bytes = new Uint8Array(buffer, (offset += length) - length, length);
      const whole = this.#unlessDamaged(source, () => this.#reassembler.accept(source, decodeBatch(bytes)));
      return {
        sequence,
        source,
        columns: whole.flatMap((each) => this.#unlessDamaged(source, () => [decodeColumns(each)])),
      };
    });
    return this.#received
      .flatMap(({ columns }) => columns)
      .reduce((newest, { revision }) => Math.max(newest, revision), 0);
  }

  preprocess(received: readonly DecodedBatch[] = this.#received.splice(0)): void {
    const [step, now] = [this.#step, this.workplace.now()];
    for (const { sequence, source, columns } of received) {
      const context = { step, source, now, isReplay: sequence <= this.#reportedThrough };
      for (const each of columns) {
        if (source === ENGINE_SOURCE) this.#takeBorrowed(each, context);
        else this.#preprocessor.take(each, context);
      }
      step.sealLent(`partition ${this.number}`, sequence, columns.at(-1)?.revision ?? 0);
      this.#position = sequence;
    }
    this.#evaluation = this.#evaluateArrivals();
  }

  tick(horizon: Watermark): void {
    this.#viewpoint.horizon = horizon;
    this.#evaluation = this.#evaluateTimed();
  }

  /** Carries on with what `preprocess` or `tick` began. */
  evaluate(loaded: readonly Loaded[] = []): RoundResult {
    const { cache, figures, now } = this.workplace;
    this.#viewpoint.now = now();
    this.#viewpoint.fill(loaded);
    if (!this.#evaluation!.next().done) {
      const needs = this.#viewpoint.misses.take();
      figures.cacheMisses += sum(needs, (need) => ('itemids' in need ? need.itemids.length : 1));
      return this.#step.result(needs);
    }
    this.#viewpoint.endStep();
    cache.enforceLimit();
    const result = this.#step.result();
    this.#step = new Round();
    this.#reportedThrough = Math.max(this.#reportedThrough, this.#position);
    return result;
  }

  capture(): PartitionSnapshot {
    const remembering = [...this.#roster.items.values()].filter(({ memory }) => memory.length > 0);
    return {
      position: this.#position,
      senders: this.#reassembler.state,
      memories: remembering.map(({ id, spec, memory }) => [id, spec.signature, memory]),
      touchedHours: this.#hours.state,
    };
  }

  reported(): PublishedState {
    const { triggers, items } = this.#roster;
    return {
      through: this.#reportedThrough,
      triggers: [...triggers.values()].filter(({ standing }) => standing).map(({ id, standing }) => [id, standing!]),
      itemErrors: [...items.values()].filter(({ error }) => error !== '').map(({ id, error }) => [id, error]),
    };
  }

  beginRollUp(): RollUp[] {
    return this.#hours.begin(this.#roster.hosts, this.workplace.now());
  }

  finishRollUp(): void {
    this.#hours.finish();
  }

  close(): void {
    for (const item of this.#roster.items.values()) this.workplace.cache.forget(item);
  }

  #unlessDamaged<T>(source: string, read: () => T[]): T[] {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError) || error instanceof NewerFormatError) throw error;
      this.#step.drop('batch_unreadable', { source });
      return [];
    }
  }

  /** Values that their own partition has preprocessed and stored. */
  #takeBorrowed({ itemids, clocks, nanos, values, extras }: ValueBlock, { step, isReplay }: Context): void {
    values.forEach((value, row) => {
      const item = this.#roster.items.get(itemids[row]!);
      if (!item || item.owner) return;
      const { failed, resync, log } = extras?.get(row) ?? {};
      item.error = failed ? value : '';
      if (resync) this.workplace.cache.forget(item);
      if (resync || isReplay) item.supported = !failed;
      else
        step.arrivals.add(
          item,
          clocks[row]!,
          nanos[row]!,
          failed ? new Failure(item.error) : convert(item.valueType, value),
          log,
        );
    });
  }

  *#evaluateArrivals(): Evaluation {
    const { arrivals, changes } = this.#step;
    const { items, clocks, nanos, outcomes, logs } = arrivals;
    const evaluator = this.#evaluator;
    for (let row = 0; row < items.length; row++) {
      const [item, clock, ns, outcome] = [items[row]!, clocks[row]!, nanos[row]!, outcomes[row]];
      item.supported = !(outcome instanceof Failure);
      if (outcome === undefined) continue;
      if (!(outcome instanceof Failure))
        this.workplace.cache.add(
          item,
          clock,
          ns,
          outcome,
          logs.size > 0 ? logs.get(row) : undefined,
          this.#viewpoint.now,
        );
      for (const trigger of item.triggers ?? NO_TRIGGERS) {
        while (!evaluator.evaluate(trigger, item, clock, ns, changes)) {
          for (let later = row; later < items.length; later++) {
            for (const each of items[later]!.triggers ?? NO_TRIGGERS)
              evaluator.evaluate(each, items[later], clocks[later]!, nanos[later]!);
          }
          yield;
        }
      }
    }
  }

  *#evaluateTimed(): Evaluation {
    const { timed } = this.#roster;
    const now = this.workplace.now();
    const due: TriggerState[] = [...timed].slice(0, MAX_TIMED_PER_TICK);
    const run = (trigger: TriggerState, changes?: StateChange[]): boolean =>
      this.#evaluator.evaluate(trigger, undefined, Math.floor(now), Math.floor((now % 1) * 1000) * 1e6, changes);
    for (const trigger of due) {
      // To the back of the line, so that all get their turn.
      timed.delete(trigger);
      timed.add(trigger);
      while (!run(trigger, this.#step.changes)) {
        for (const each of due) run(each);
        yield;
      }
    }
    yield* this.#calculate(now * 1000);
  }

  /** Results go round through the partition's stream, where they are as safe, and replay as surely, as any value. */
  *#calculate(nowMs: number): Evaluation {
    const due: Formula[] = [];
    for (const { formulas } of this.#roster.hosts.values())
      for (const formula of formulas) if (formula.due <= nowMs) due.push(formula);
    if (due.length === 0) return;
    const columns = new ValueBlockBuilder();
    for (const formula of due) {
      for (let result; formula.due <= nowMs; formula.advance(nowMs)) {
        while (!(result = formula.run(this.#viewpoint))) {
          for (const each of due) if (each.due <= nowMs) each.run(this.#viewpoint);
          yield;
        }
        const { clock, ns } = formula.moment;
        if ('error' in result) columns.add(formula.plan.itemid, clock, ns, result.error, { failed: true });
        else columns.add(formula.plan.itemid, clock, ns, result.value, result.extra);
      }
    }
    this.#step.forward(
      FORMULA_SOURCE,
      this.number,
      `formulas ${this.#resyncEpoch}`,
      ++this.#resyncs,
      columns.encode(this.#revision),
    );
  }
}
