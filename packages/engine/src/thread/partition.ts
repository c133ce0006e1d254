import { randomUUID } from 'node:crypto';
import { CALCULATED_SOURCE, ValueBlockBuilder } from '@tocsin/bus';
import {
  decodeBatch,
  decodeValueBlock,
  ENGINE_SOURCE,
  FormatError,
  NewerFormatError,
  Reassembler,
  type ValueBlock,
} from '@tocsin/bus/batch';
import type { StateChange } from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import { sum } from '@tocsin/utils';
import type { PartitionSnapshot, PublishedState } from '../checkpoint.ts';
import type {
  BatchReferences,
  LoadResult,
  PackedBatches,
  PartitionProgress,
  RollUp,
  RoundResult,
  ThreadMetrics,
} from '../messages.ts';
import type { HostPlan } from '../plans/types.ts';
import { DirtyTrendHours } from './dirty-trend-hours.ts';
import { EvaluationContext } from './evaluation-context.ts';
import { Evaluator } from './evaluator.ts';
import { evaluateFormula } from './formula.ts';
import { PartitionRegistry } from './partition-registry.ts';
import { type BatchContext, Preprocessor } from './preprocessor.ts';
import { Round } from './round.ts';
import type { CalculatedItemState, TriggerState } from './state.ts';
import type { ValueCache } from './value-cache.ts';
import type { RowSink } from './write-cache.ts';

/** What all partitions of a thread share. */
export interface ThreadContext {
  readonly cache: ValueCache;
  readonly rows: RowSink;
  readonly metrics: ThreadMetrics;
  /** Unix seconds. */
  readonly now: () => number;
}

/** The value blocks that one batch has completed. */
interface DecodedBatch {
  readonly sequence: number;
  readonly source: string;
  readonly blocks: readonly ValueBlock[];
}

/** An evaluation that yields whenever values must be loaded first. */
type Evaluation = Generator<void, void>;

const MAX_TIMED_PER_TICK = 5000;
const MAX_PREFETCHED_TRIGGERS = 500;
const NO_TRIGGERS: readonly TriggerState[] = [];
const NO_HOSTS: ReadonlySet<number> = new Set();

/**
 * One partition's state and all computing on its values. A Partition does no I/O: a PartitionConsumer drives it through
 * the ThreadApi, or a Simulation does.
 *
 * Work comes in rounds. A round starts with `preprocess` (new batches) or `tick` (timers), and continues with
 * `evaluate`, which pauses whenever history must be loaded. History rows go to the thread's WriteCache; state changes,
 * forwards and drops are returned in the RoundResult.
 */
export class Partition {
  readonly #registry: PartitionRegistry;
  readonly #reassembler: Reassembler;
  readonly #dirtyTrendHours: DirtyTrendHours;
  readonly #preprocessor: Preprocessor;
  readonly #context: EvaluationContext;
  readonly #evaluator: Evaluator;
  /** The epoch of resyncs and calculated values. These are not replayed, so each owner uses a new epoch. */
  readonly #epoch = randomUUID();
  #forwardSequence = 0;
  #position: number;
  #publishedThrough = 0;
  #isOpen = false;
  #round = new Round();
  #revision = 0;
  #received: DecodedBatch[] = [];
  #evaluation: Evaluation | undefined;

  constructor(
    private readonly partitionNumber: number,
    private readonly thread: ThreadContext,
    private initialSnapshot: PartitionSnapshot | undefined,
  ) {
    const { cache, rows, metrics, now } = thread;
    this.#position = initialSnapshot?.position ?? 0;
    this.#registry = new PartitionRegistry(cache);
    this.#reassembler = new Reassembler(initialSnapshot?.senders ?? [], (source) =>
      this.#round.drop('batch_unreadable', { source }),
    );
    this.#dirtyTrendHours = new DirtyTrendHours(initialSnapshot?.dirtyTrendHours ?? []);
    this.#preprocessor = new Preprocessor(this.#registry, rows, this.#dirtyTrendHours, metrics);
    this.#context = new EvaluationContext(cache, metrics, now());
    this.#evaluator = new Evaluator(this.#context);
  }

  get hasTimers(): boolean {
    const { timed, hosts } = this.#registry;
    return timed.size > 0 || [...hosts.values()].some(({ calculatedItems }) => calculatedItems.length > 0);
  }

  /** Applies new host plans. Partitions that newly import an item are told to read its past values from history. */
  applyPlans(plans: readonly (readonly [hostid: number, plan: HostPlan | undefined])[], revision: number): void {
    const now = this.thread.now();
    this.#revision = revision;
    for (const [hostid, plan] of plans) {
      for (const item of this.#registry.update(hostid, plan, this.#isOpen ? now : 0, now)) {
        this.#round.forwardValue(item, 0, 0, item.error === '' ? '' : new Failure(item.error), { resync: true });
      }
    }
    this.#round.sealForwards(this.#epoch, ++this.#forwardSequence, revision);
  }

  /** Restores the state of items and triggers from the checkpoint. Call this once the first plans are applied. */
  open({ through, triggers, itemErrors }: PublishedState): void {
    for (const [itemid, signature, stepState] of this.initialSnapshot?.stepStates ?? []) {
      const item = this.#registry.items.get(itemid);
      if (item?.spec.signature === signature) item.stepState = stepState;
    }
    for (const [itemid, error] of itemErrors) {
      const item = this.#registry.items.get(itemid);
      if (!item) continue;
      Object.assign(item, { error, supported: error === '' });
      if (item.forwardedTo && error !== '') this.#round.forwardValue(item, 0, 0, new Failure(error), { resync: true });
    }
    this.#round.sealForwards(this.#epoch, ++this.#forwardSequence, 0);
    for (const [triggerid, lastResult] of triggers) {
      const trigger = this.#registry.triggers.get(triggerid);
      if (trigger) Object.assign(trigger, { lastResult, hasProblem: lastResult === 'problem' });
    }
    this.initialSnapshot = undefined;
    this.#publishedThrough = through;
    this.#isOpen = true;
  }

  /** Decodes batches. Returns the configuration revision that the plans must have reached before `preprocess`. */
  receive({ buffer, batches }: PackedBatches): number {
    let offset = 0;
    this.#received = batches.map(({ sequence, source, length }) => {
      const bytes = new Uint8Array(buffer, offset, length);
      offset += length;
      const encodedBlocks = this.#unlessDamaged(source, () => this.#reassembler.accept(source, decodeBatch(bytes)));
      const blocks = encodedBlocks.flatMap((encoded) => this.#unlessDamaged(source, () => [decodeValueBlock(encoded)]));
      return { sequence, source, blocks };
    });
    return this.#received
      .flatMap(({ blocks }) => blocks)
      .reduce((newest, { revision }) => Math.max(newest, revision), 0);
  }

  /** Finds the hosts whose plans would decide what happens to the received batches. */
  findReferences(): Omit<BatchReferences, 'revision'> {
    return this.#registry.findReferences(this.#received.flatMap(({ blocks }) => blocks));
  }

  /** Starts a round: preprocesses the received batches, and produces their history rows. */
  preprocess(received: readonly DecodedBatch[] = this.#received.splice(0)): void {
    const round = this.#round;
    const now = this.thread.now();
    let revision = 0;
    for (const [index, { sequence, source, blocks }] of received.entries()) {
      const batch = { round, source, now, isReplay: sequence <= this.#publishedThrough };
      for (const block of blocks) {
        if (source === ENGINE_SOURCE) this.#acceptForwarded(block, batch);
        else this.#preprocessor.processBlock(block, batch);
      }
      revision = Math.max(revision, blocks.at(-1)?.revision ?? 0);
      // The sequence numbers the forwards, so the batches of a bundle are sealed together.
      if (received[index + 1]?.sequence === sequence) continue;
      round.sealForwards(`partition ${this.partitionNumber}`, sequence, revision);
      revision = 0;
      this.#position = sequence;
    }
    this.#evaluation = this.#evaluateValues();
  }

  hostsWithDueCalculatedItems(): number[] {
    const nowMs = this.thread.now() * 1000;
    return [...this.#registry.hosts.values()]
      .filter(({ calculatedItems }) => calculatedItems.some(({ dueMs }) => dueMs <= nowMs))
      .map(({ hostid }) => hostid);
  }

  /** Starts a round for the time-based triggers and the calculated items. Those of stale hosts wait for a later tick. */
  tick(watermark: PartitionProgress, staleHostids = NO_HOSTS): void {
    this.#context.progress = watermark;
    this.#evaluation = this.#evaluateTimed(staleHostids);
  }

  /** Continues the round that `preprocess` or `tick` started, until it ends or has to wait for history. */
  evaluate(loaded: readonly LoadResult[] = []): RoundResult {
    const { cache, metrics, now } = this.thread;
    this.#context.now = now();
    this.#context.fill(loaded);
    if (!this.#evaluation!.next().done) {
      const requests = this.#context.misses.take();
      metrics.cacheMisses += sum(requests, (request) => ('itemids' in request ? request.itemids.length : 1));
      return this.#round.result(requests);
    }
    this.#context.endRound();
    cache.enforceLimit();
    const result = this.#round.result();
    this.#round = new Round();
    this.#publishedThrough = Math.max(this.#publishedThrough, this.#position);
    return result;
  }

  snapshot(): PartitionSnapshot {
    const stateful = [...this.#registry.items.values()].filter(({ stepState }) => stepState.length > 0);
    return {
      position: this.#position,
      senders: this.#reassembler.state,
      stepStates: stateful.map(({ id, spec, stepState }) => [id, spec.signature, stepState]),
      dirtyTrendHours: this.#dirtyTrendHours.state,
    };
  }

  publishedState(): PublishedState {
    const { triggers, items } = this.#registry;
    return {
      through: this.#publishedThrough,
      triggers: [...triggers.values()]
        .filter(({ lastResult }) => lastResult)
        .map(({ id, lastResult }) => [id, lastResult!]),
      itemErrors: [...items.values()].filter(({ error }) => error !== '').map(({ id, error }) => [id, error]),
    };
  }

  beginRollUp(): RollUp[] {
    return this.#dirtyTrendHours.begin(this.#registry.hosts, this.thread.now());
  }

  finishRollUp(): void {
    this.#dirtyTrendHours.finish();
  }

  close(): void {
    for (const item of this.#registry.items.values()) this.thread.cache.evict(item);
  }

  /** Drops a damaged batch. Data of a newer format is an error instead, because an upgrade will read it. */
  #unlessDamaged<T>(source: string, read: () => T[]): T[] {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError) || error instanceof NewerFormatError) throw error;
      this.#round.drop('batch_unreadable', { source });
      return [];
    }
  }

  /** Accepts forwarded values, which their own partition has already preprocessed and stored. */
  #acceptForwarded({ itemids, clocks, nanos, values, extras }: ValueBlock, { round, isReplay }: BatchContext): void {
    values.forEach((value, row) => {
      const item = this.#registry.items.get(itemids[row]!);
      if (!item || item.owner) return;
      const { failed, resync, log } = extras?.get(row) ?? {};
      item.error = failed ? value : '';
      if (resync) this.thread.cache.evict(item);
      if (resync || isReplay) item.supported = !failed;
      else
        round.values.add(
          item,
          clocks[row]!,
          nanos[row]!,
          failed ? new Failure(item.error) : convert(item.valueType, value),
          log,
        );
    });
  }

  /** Adds each value to the cache and evaluates its triggers at its own timestamp, in order of arrival. */
  *#evaluateValues(): Evaluation {
    const { values, changes } = this.#round;
    const { items, clocks, nanos, results, logs } = values;
    const evaluator = this.#evaluator;
    for (let row = 0; row < items.length; row++) {
      const item = items[row]!;
      const clock = clocks[row]!;
      const ns = nanos[row]!;
      const result = results[row];
      item.supported = !(result instanceof Failure);
      if (result === undefined) continue;
      if (!(result instanceof Failure)) {
        const log = logs.size > 0 ? logs.get(row) : undefined;
        this.thread.cache.add(item, clock, ns, result, log, this.#context.now);
      }
      for (const trigger of item.triggers ?? NO_TRIGGERS) {
        while (!evaluator.evaluate(trigger, item, clock, ns, changes)) {
          // A cache miss. Dry-run the rest of the round, so that one load serves all of its misses.
          for (let later = row; later < items.length; later++) {
            for (const laterTrigger of items[later]!.triggers ?? NO_TRIGGERS)
              evaluator.evaluate(laterTrigger, items[later], clocks[later]!, nanos[later]!);
          }
          this.#prefetch();
          yield;
        }
      }
    }
  }

  /**
   * Adds the reads of other triggers to a load that is needed anyway. Otherwise, after a start, every round would wait
   * for a load until the slowest items had had a value.
   */
  #prefetch(): void {
    const { cold } = this.#registry;
    const clock = Math.floor(this.#context.now);
    let remaining = MAX_PREFETCHED_TRIGGERS;
    for (const trigger of cold) {
      if (remaining-- === 0) return;
      cold.delete(trigger);
      // Expressions do not read an unsupported item, but they will as soon as it has a value.
      const unsupported = trigger.items.filter(({ supported }) => !supported);
      for (const item of unsupported) item.supported = true;
      this.#evaluator.evaluate(trigger, undefined, clock, 0);
      for (const item of unsupported) item.supported = false;
    }
  }

  *#evaluateTimed(staleHostids: ReadonlySet<number>): Evaluation {
    const { timed } = this.#registry;
    const now = this.thread.now();
    const due = [...timed].filter(({ home }) => !staleHostids.has(home.hostid)).slice(0, MAX_TIMED_PER_TICK);
    const run = (trigger: TriggerState, changes?: StateChange[]): boolean =>
      this.#evaluator.evaluate(trigger, undefined, Math.floor(now), Math.floor((now % 1) * 1000) * 1e6, changes);
    for (const trigger of due) {
      // Move to the end of the set, so that every trigger gets its turn.
      timed.delete(trigger);
      timed.add(trigger);
      while (!run(trigger, this.#round.changes)) {
        for (const other of due) run(other);
        yield;
      }
    }
    yield* this.#calculate(now * 1000, staleHostids);
  }

  /**
   * Computes the calculated items that are due. Their results are sent through the partition's own stream, so they are
   * as durable, and replay in the same way, as any other value.
   */
  *#calculate(nowMs: number, staleHostids: ReadonlySet<number>): Evaluation {
    const due: CalculatedItemState[] = [];
    for (const { hostid, calculatedItems } of this.#registry.hosts.values()) {
      if (staleHostids.has(hostid)) continue;
      for (const calculated of calculatedItems) if (calculated.dueMs <= nowMs) due.push(calculated);
    }
    if (due.length === 0) return;
    const block = new ValueBlockBuilder();
    for (const calculated of due) {
      while (calculated.dueMs <= nowMs) {
        const result = evaluateFormula(calculated, this.#context);
        if (!result) {
          // A cache miss. Dry-run the others, so that one load serves them all.
          for (const other of due) if (other.dueMs <= nowMs) evaluateFormula(other, this.#context);
          yield;
          continue;
        }
        const { clock, ns } = calculated.dueTimestamp;
        if ('error' in result) block.add(calculated.plan.itemid, clock, ns, result.error, { failed: true });
        else block.add(calculated.plan.itemid, clock, ns, result.value, result.extra);
        calculated.scheduleNext(nowMs);
      }
    }
    this.#round.forward(
      CALCULATED_SOURCE,
      this.partitionNumber,
      `formulas ${this.#epoch}`,
      ++this.#forwardSequence,
      block.encode(this.#revision),
    );
  }
}
