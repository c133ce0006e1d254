import type { LogFields, StateChange, Value } from '@tocsin/model';
import { Failure } from '@tocsin/preprocessing';
import { type SlowQueue, inputOf, toWaitingValue } from '../slow-path/slow-queue.ts';
import type { ItemQueue } from '../slow-path/item-queues.ts';
import { isKnownSlow, QUICK_MS, SLOW_MS, TURN_MS } from '../slow-path/time-budget.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import type { Evaluation, Evaluator } from './evaluator.ts';
import type { PartitionRegistry } from './partition-registry.ts';
import type { Round } from './round.ts';
import type { ItemState, TriggerState } from './state.ts';
import type { ThreadContext } from './thread-context.ts';

const MAX_PREFETCHED_TRIGGERS = 500;
/** A load from history keeps the partition waiting, so it counts against the turn. */
const LOAD_MS = 10;
const NO_TRIGGERS: readonly TriggerState[] = [];

/**
 * The second half of a value's path through a thread: the value enters the value cache, and its triggers are evaluated at
 * its own timestamp. When triggers are slow, the item's values wait in the SlowQueue, and are evaluated in turns.
 */
export class ValueEvaluation {
  /** By `performance.now()`. Reading the clock once for each trigger is enough to time them all. */
  #clock = 0;
  /** The round's slowest evaluation. Its time is the best guess for that item's values if they have to wait. */
  #slowest: { readonly item?: ItemState; readonly ms: number } = { ms: SLOW_MS };

  constructor(
    private readonly registry: PartitionRegistry,
    private readonly slowQueue: SlowQueue,
    private readonly context: EvaluationContext,
    private readonly evaluator: Evaluator,
    private readonly thread: ThreadContext,
  ) {}

  /** Evaluates the round's values in order of arrival. */
  *ofRound(round: Round): Evaluation {
    const { items, clocks, nanos, results, logs } = round.values;
    this.#clock = performance.now();
    this.#slowest = { ms: SLOW_MS };
    for (let row = 0; row < items.length; row++) {
      const item = items[row]!;
      const clock = clocks[row]!;
      const ns = nanos[row]!;
      const count = item.triggers?.length ?? 0;
      if (this.slowQueue.triggers.has(item.id)) {
        this.#wait(round, row);
        continue;
      }
      const log = logs.size > 0 ? logs.get(row) : undefined;
      this.#cache(item, clock, ns, results[row]!, log);
      let done = this.#evaluateWhileFair(item, clock, ns, 0, round.changes);
      while (done < count && this.context.needsLoad) {
        this.#dryRun(round, row);
        yield;
        // After a crash, history may lack a forwarded value until its partition has replayed it on the slow path.
        this.#cache(item, clock, ns, results[row]!, log);
        this.#clock = performance.now();
        done = this.#evaluateWhileFair(item, clock, ns, done, round.changes);
      }
      if (done < count) this.#wait(round, row).triggersDone = done;
    }
  }

  /** Gives a host's waiting values one turn. Items go one after another, quick ones first, each for as long as the turn lasts. */
  *ofWaiting(hostid: number, round: Round): Evaluation {
    const idle = this.slowQueue.triggers.idleOf(hostid);
    const isQuick = ({ msPerValue }: ItemQueue): boolean => msPerValue <= SLOW_MS;
    const queues = [...idle.filter(isQuick), ...idle.filter((queue) => !isQuick(queue))];
    let leftMs = TURN_MS;
    for (const queue of queues) {
      leftMs -= yield* this.#evaluateQueue(queue, leftMs, round.changes, () => this.#dryRunQueues(queues));
      this.slowQueue.triggers.moveToEnd(queue);
      if (leftMs <= 0) return;
    }
  }

  /** Evaluates an item's waiting values for about `allowedMs`. Returns the time that it has used. */
  *#evaluateQueue(
    queue: ItemQueue,
    allowedMs: number,
    changes: StateChange[],
    onMiss: () => void,
  ): Generator<void, number> {
    const item = this.registry.items.get(queue.itemid);
    const triggers = item?.triggers ?? NO_TRIGGERS;
    let finished = 0;
    let usedMs = 0;
    let evaluations = 0;
    let loads = 0;
    const hasTime = (): boolean => usedMs + loads * LOAD_MS < allowedMs;
    for (; finished < queue.entries.length && hasTime(); finished++) {
      const { waiting } = queue.entries[finished]!;
      const { clock, ns } = waiting;
      // The first value may be in the cache already, which ignores the repeat.
      if (item) this.#cache(item, clock, ns, inputOf(waiting), waiting.log);
      // Some loaded data is valid for one round only, so the evaluation that needs it runs even after the time is up.
      for (let hasLoaded = false; queue.triggersDone < triggers.length && (hasLoaded || hasTime()); evaluations++) {
        const start = performance.now();
        if (this.evaluator.evaluate(triggers[queue.triggersDone]!, item, clock, ns, changes)) queue.triggersDone++;
        usedMs += performance.now() - start;
        hasLoaded = this.context.hasMissed;
        if (!hasLoaded) continue;
        loads++;
        if (!this.context.mayLoad) break;
        onMiss();
        yield;
      }
      if (queue.triggersDone < triggers.length) break;
      queue.triggersDone = 0;
    }
    if (evaluations > 0) queue.msPerValue = (usedMs / evaluations) * triggers.length;
    this.slowQueue.triggers.remove(queue, 0, finished);
    return usedMs + loads * LOAD_MS;
  }

  /** After a cache miss, records what the host's other items will miss, so that one load serves them all. */
  #dryRunQueues(queues: readonly ItemQueue[]): void {
    const deadline = this.evaluator.dryRunDeadline();
    for (const { itemid, entries } of queues) {
      const item = this.registry.items.get(itemid);
      const next = entries[0]?.waiting;
      for (const trigger of item?.triggers ?? NO_TRIGGERS) {
        if (performance.now() > deadline) return;
        if (next) this.evaluator.dryRun(trigger, item, next.clock, next.ns);
      }
    }
  }

  #cache(item: ItemState, clock: number, ns: number, result: Value | Failure, log: LogFields | undefined): void {
    item.supported = !(result instanceof Failure);
    if (!(result instanceof Failure)) this.thread.cache.add(item, clock, ns, result, log, this.context.now);
  }

  /**
   * Evaluates the item's triggers from the index `from`, and returns the index of the first that is not done. That one
   * needs values to be loaded if the context `needsLoad`, and otherwise must wait on the slow path.
   */
  #evaluateWhileFair(item: ItemState, clock: number, ns: number, from: number, changes: StateChange[]): number {
    const share = this.thread.guard?.share;
    const triggers = item.triggers ?? NO_TRIGGERS;
    this.context.hasMissed = false;
    for (let index = from; index < triggers.length; index++) {
      const trigger = triggers[index]!;
      const { compiled, home } = trigger;
      const start = this.#clock;
      if (share?.isEnabled && share.mustWait(home.expressionsBudget, compiled, start)) return index;
      const isDone = this.evaluator.evaluate(trigger, item, clock, ns, changes);
      this.#clock = performance.now();
      if (this.#clock - start > this.#slowest.ms) this.#slowest = { item, ms: this.#clock - start };
      share?.charge(home.expressionsBudget, compiled, this.#clock - start, this.#clock);
      if (!isDone) return index;
    }
    return triggers.length;
  }

  #wait({ values }: Round, row: number): ItemQueue {
    const item = values.items[row]!;
    const position = { sequence: values.sequences[row]!, row: values.rows[row]! };
    const { clocks, nanos, results, logs } = values;
    const waiting = toWaitingValue(position, clocks[row]!, nanos[row]!, results[row]!, logs.get(row));
    const isSlow = item.triggers?.some(({ compiled }) => isKnownSlow(compiled));
    const guessMs = isSlow ? 2 * SLOW_MS : QUICK_MS;
    const expectedMs = this.#slowest.item === item ? this.#slowest.ms : guessMs;
    return this.slowQueue.triggers.add(item.id, item.host.hostid, { waiting, isReplay: false }, expectedMs);
  }

  /**
   * After a cache miss, records what the rest of the round will miss, so that one load serves it all. Triggers that have
   * not run yet are added. Otherwise, after a start, every round would wait for a load until the slowest items had had a
   * value.
   */
  #dryRun({ values: { items, clocks, nanos } }: Round, from: number): void {
    const deadline = this.evaluator.dryRunDeadline();
    for (let row = from; row < items.length; row++) {
      for (const trigger of items[row]!.triggers ?? NO_TRIGGERS) {
        if (performance.now() > deadline) return;
        this.evaluator.dryRun(trigger, items[row], clocks[row]!, nanos[row]!);
      }
    }
    const { cold } = this.registry;
    let remaining = MAX_PREFETCHED_TRIGGERS;
    for (const trigger of cold) {
      if (remaining-- === 0 || performance.now() > deadline) return;
      cold.delete(trigger);
      // Expressions do not read an unsupported item, but they will as soon as it has a value.
      const unsupported = trigger.items.filter(({ supported }) => !supported);
      for (const item of unsupported) item.supported = true;
      this.evaluator.dryRun(trigger, undefined, Math.floor(this.context.now), 0);
      for (const item of unsupported) item.supported = false;
    }
  }
}
