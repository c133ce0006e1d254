import { ValueBlockBuilder } from '@tocsin/bus/batch';
import type { StateChange } from '@tocsin/model';
import type { TimeBudget, TimedSpec } from '../slow-path/time-budget.ts';
import type { Evaluation, Evaluator } from './evaluator.ts';
import type { PartitionRegistry } from './partition-registry.ts';
import type { CalculatedItemState, TriggerState } from './state.ts';
import type { ThreadContext } from './thread-context.ts';

type Outcome = 'done' | 'missed' | 'postponed';

const MAX_TIMED_PER_TICK = 5000;

/**
 * Evaluates what a partition does on a tick: time-based triggers and calculated items. Those whose host has had its share
 * of the thread are left for a later tick.
 */
export class TimerEvaluation {
  constructor(
    private readonly registry: PartitionRegistry,
    private readonly evaluator: Evaluator,
    private readonly thread: ThreadContext,
  ) {}

  *triggers(staleHostids: ReadonlySet<number>, changes: StateChange[]): Evaluation {
    const { timed } = this.registry;
    const now = this.thread.now();
    const clock = Math.floor(now);
    const ns = Math.floor((now % 1) * 1000) * 1e6;
    const due = [...timed].filter(({ home }) => !staleHostids.has(home.hostid)).slice(0, MAX_TIMED_PER_TICK);
    const dryRun = (trigger: TriggerState): void => this.evaluator.dryRun(trigger, undefined, clock, ns);
    for (const trigger of due) {
      const evaluate = (): boolean => this.evaluator.evaluate(trigger, undefined, clock, ns, changes);
      const attempt = (): Outcome => this.#ifFair(trigger.home.expressionsBudget, trigger.compiled, evaluate);
      let outcome = attempt();
      while (outcome === 'missed') {
        this.#dryRunAll(due, dryRun);
        yield;
        outcome = attempt();
      }
      if (outcome === 'postponed') continue;
      // Move to the end of the set, so that every trigger gets its turn.
      timed.delete(trigger);
      timed.add(trigger);
    }
  }

  /** Computes the calculated items that are due. Returns their values, or undefined if there are none. */
  *calculatedItems(staleHostids: ReadonlySet<number>): Generator<void, ValueBlockBuilder | undefined> {
    const nowMs = this.thread.now() * 1000;
    const due: CalculatedItemState[] = [];
    for (const { hostid, calculatedItems } of this.registry.hosts.values()) {
      if (staleHostids.has(hostid)) continue;
      for (const calculated of calculatedItems) if (calculated.dueMs <= nowMs) due.push(calculated);
    }
    // An item that was postponed goes first.
    due.sort((a, b) => a.dueMs - b.dueMs);

    let block: ValueBlockBuilder | undefined;
    const dryRun = (other: CalculatedItemState): void => {
      if (other.dueMs <= nowMs) this.evaluator.calculate(other);
    };
    for (const calculated of due) {
      const { expressionsBudget } = this.registry.hosts.get(calculated.origin)!;
      const calculate = (): boolean => {
        const result = this.evaluator.calculate(calculated);
        if (!result) return false;
        const { clock, ns } = calculated.dueTimestamp;
        block ??= new ValueBlockBuilder();
        if ('error' in result) block.add(calculated.plan.itemid, clock, ns, result.error, { failed: true });
        else block.add(calculated.plan.itemid, clock, ns, result.value, result.extra);
        calculated.scheduleNext(nowMs);
        return true;
      };
      while (calculated.dueMs <= nowMs) {
        const outcome = this.#ifFair(expressionsBudget, calculated, calculate);
        if (outcome === 'postponed') break;
        if (outcome === 'done') continue;
        this.#dryRunAll(due, dryRun);
        yield;
      }
    }
    return block;
  }

  #ifFair(budget: TimeBudget, spec: TimedSpec, evaluate: () => boolean): Outcome {
    const share = this.thread.guard?.share;
    const start = performance.now();
    // Timers have no queue, so a quick one never waits: it might wait for as long as its host is busy.
    if (spec.slowUntil > start && share?.mustWait(budget, spec, start)) return 'postponed';
    const isDone = evaluate();
    const end = performance.now();
    share?.charge(budget, spec, end - start, end);
    if (isDone) return 'done';
    return this.evaluator.needsLoad ? 'missed' : 'postponed';
  }

  /** After a cache miss, records what the others will miss, so that one load serves them all. */
  #dryRunAll<T>(targets: readonly T[], dryRun: (target: T) => void): void {
    const deadline = this.evaluator.dryRunDeadline();
    for (const target of targets) if (performance.now() < deadline) dryRun(target);
  }
}
