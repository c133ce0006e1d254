import {
  type Evaluate,
  EvaluationError,
  NEWEST,
  type Operand,
  Pending,
  print,
  type Selection,
  toTruth,
  Unknown,
} from '@tocsin/expression';
import { type Json, printJson } from '@tocsin/formats';
import { UNKNOWN } from '@tocsin/macros';
import {
  type StateChange,
  type TriggerEvaluated,
  type TriggerFailed,
  type TriggerResult,
  truncate,
} from '@tocsin/model';
import { clearWorkLimit, Interrupted, limitWork } from '@tocsin/utils';
import { isKnownSlow } from '../slow-path/time-budget.ts';
import { WorkKind } from './current-work.ts';
import type { EvaluationContext } from './evaluation-context.ts';
import { type FormulaResult, toFormulaResult } from './formula.ts';
import type { ThreadGuard } from './guard.ts';
import type { CalculatedItemState, ItemState, TriggerState } from './state.ts';

/** An evaluation that yields whenever values must be loaded first. */
export type Evaluation = Generator<void, void>;

const MAX_RESULT_LENGTH = 2048;
const MAX_CAPTURE_LENGTH = 16_384;
const MAX_CAPTURES = 50;
/** How often Zabbix's timer evaluates, and so opens a new problem for a trigger that allows several. */
const REPUBLISH_SECONDS = 30;

/** An evaluation is interrupted after this much work, which is a little more than one regular expression may take. */
export const MAX_STEPS = 4_000_000;
/** Functions such as `count` go on from where they were interrupted, so further attempts may finish. */
export const MAX_ATTEMPTS = 50;
/** A dry run only saves queries, so it is cut short rather than hold the thread. */
const MAX_DRY_RUN_MS = 150;
const TOO_SLOW = new EvaluationError('it takes too long');
const BANNED = new EvaluationError('it has stopped an engine thread, and is suspended for a while');

/**
 * Evaluates the triggers and calculated items of a Partition, one at a time and within a limit on work. A trigger produces
 * a StateChange when its result differs from the last published one.
 */
export class Evaluator {
  constructor(
    private readonly context: EvaluationContext,
    private readonly guard: ThreadGuard | undefined,
  ) {}

  get needsLoad(): boolean {
    return this.context.needsLoad;
  }

  /**
   * Evaluates one trigger at a timestamp, and appends any change to `changes`. Returns false if it must be called again:
   * after a load if it `needsLoad`, and otherwise because it was interrupted or history is unavailable.
   */
  evaluate(
    trigger: TriggerState,
    cause: ItemState | undefined,
    clock: number,
    ns: number,
    changes: StateChange[],
  ): boolean {
    this.#begin(WorkKind.trigger, trigger.id);
    try {
      return this.#evaluate(trigger, cause, clock, ns, changes);
    } finally {
      this.#end();
    }
  }

  /** Only records what `evaluate` would have to load. */
  dryRun(trigger: TriggerState, cause: ItemState | undefined, clock: number, ns: number): void {
    // A slow trigger is quick while its values are not cached, and only then is there much to record.
    if (this.guard && isKnownSlow(trigger.compiled) && trigger.items.every(({ windows }) => windows)) return;
    this.#begin(WorkKind.trigger, trigger.id);
    try {
      this.#evaluate(trigger, cause, clock, ns, undefined);
    } finally {
      this.#end();
    }
  }

  /** When a series of dry runs that starts now must end, by `performance.now()`. */
  dryRunDeadline(): number {
    return this.guard ? performance.now() + MAX_DRY_RUN_MS : Infinity;
  }

  /** Evaluates a calculated item at the time for which it is due. Undefined if it must be called again. */
  calculate(item: CalculatedItemState): FormulaResult | undefined {
    const { clock, ns } = item.dueTimestamp;
    const { itemid } = item.plan;
    this.context.setTarget(item, undefined, clock, ns);
    this.#begin(WorkKind.formula, itemid);
    const result = this.guard?.isBanned(WorkKind.formula, itemid) ? BANNED : this.#tryEvaluate(item.evaluate);
    this.#end();
    return this.context.hasMissed || mayTryAgain(item, result) ? undefined : toFormulaResult(result);
  }

  #begin(kind: WorkKind, id: number): void {
    this.guard?.currentWork.begin(kind, id);
    this.#renewWorkLimit();
  }

  #renewWorkLimit(): void {
    if (this.guard?.share.isEnabled) limitWork(MAX_STEPS);
  }

  #end(): void {
    this.guard?.currentWork.end();
    clearWorkLimit();
  }

  #evaluate(
    trigger: TriggerState,
    cause: ItemState | undefined,
    clock: number,
    ns: number,
    changes: StateChange[] | undefined,
  ): boolean {
    const { context } = this;
    context.setTarget(trigger, cause, clock, ns);
    const result = this.guard?.isBanned(WorkKind.trigger, trigger.id) ? BANNED : this.#resultOf(trigger);
    if (mayTryAgain(trigger, result)) return false;
    const shouldPublish =
      result !== trigger.lastResult ||
      (trigger.republishes !== undefined && shouldRepublish(trigger, result, cause !== undefined, clock));
    const change = shouldPublish ? this.#changeTo(trigger, result) : undefined;
    if (context.hasMissed || !changes) return false;

    if (clock > trigger.latestClock || (clock === trigger.latestClock && ns > trigger.latestNs)) {
      trigger.latestClock = clock;
      trigger.latestNs = ns;
    }
    if (!change) return true;
    trigger.publishedAt = clock;
    trigger.lastResult = change.kind === 'trigger' ? change.verdict : { error: change.error };
    if (result === 'problem' || result === 'ok') trigger.hasProblem = result === 'problem';
    changes.push(change);
    return true;
  }

  #resultOf({ compiled: { problem, recovery, recovers }, hasProblem }: TriggerState): TriggerResult | Unknown {
    try {
      const isProblem = toTruth(problem(this.context));
      if (isProblem === true) return 'problem';
      if (isProblem !== false) return isProblem;
      const hasRecovered = recovery ? toTruth(recovery(this.context)) : recovers;
      // Without a problem there is nothing to recover from, so an unknown recovery expression is no error.
      if (typeof hasRecovered !== 'boolean') return hasProblem ? hasRecovered : 'undecided';
      return hasRecovered ? 'ok' : 'undecided';
    } catch (error) {
      return toEvaluationError(error);
    }
  }

  #changeTo(trigger: TriggerState, result: TriggerResult | Unknown): TriggerEvaluated | TriggerFailed | undefined {
    const { id: triggerid, lastResult } = trigger;
    const { clock, ns } = this.context;
    if (typeof result === 'string') {
      const change = { kind: 'trigger', triggerid, verdict: result, clock, ns, itemValues: [] } as const;
      const makesEvent =
        result === 'problem' || (result === 'ok' && (lastResult !== undefined || trigger.republishes === 'all'));
      if (makesEvent) return Object.assign(change, this.#detailsOf(trigger));
      // A first "ok" rarely makes an event, but closes a problem that was open when the trigger was disabled.
      return result === 'ok' ? Object.assign(change, { itemValues: valuesOf(this.#newestOf(trigger)) }) : change;
    }
    if (result instanceof Pending && lastResult !== undefined) return undefined;
    const error = `Cannot evaluate the expression: ${result.reason}.`;
    if (typeof lastResult === 'object' && lastResult.error === error) return undefined;
    const failure = { kind: 'trigger-error', triggerid, error, clock, ns } as const;
    // The details take another evaluation. They are for the message about a trigger that has stopped working.
    const hasDetails = typeof lastResult === 'string' && result !== TOO_SLOW && result !== BANNED;
    return hasDetails ? Object.assign(failure, this.#detailsOf(trigger)) : failure;
  }

  #newestOf({ items }: TriggerState): (Selection | undefined)[] {
    return items
      .map((_, slot) => this.context.select(slot, NEWEST))
      .map((selection) => (selection instanceof Unknown || selection.end === selection.start ? undefined : selection));
  }

  /** What an event shows about its cause: the item values, and the value of each function and macro. */
  #detailsOf(trigger: TriggerState): Pick<TriggerEvaluated, 'itemValues' | 'evidence'> {
    const { context } = this;
    const { compiled, items, nameItems } = trigger;
    const newest = this.#newestOf(trigger);
    const captures = new Map<string, Json>();
    this.#renewWorkLimit();
    context.captures = captures;
    const functions = compiled.calls.map(({ node, evaluate }) => {
      const result = this.#tryEvaluate(evaluate);
      const name = print(node, ({ key }) => items[Number(key)]!.name);
      if (result instanceof Unknown) return { function: name, value: '', error: result.reason };
      return { function: name, value: truncate(String(result), MAX_RESULT_LENGTH), error: '' };
    });
    context.captures = undefined;
    this.#renewWorkLimit();
    const macros = compiled.nameExpressions.map(({ text, evaluate }, index) => {
      context.items = nameItems[index]!;
      const result = this.#tryEvaluate(evaluate);
      return [text, result instanceof Unknown ? UNKNOWN : truncate(String(result), MAX_RESULT_LENGTH)] as const;
    });
    clearWorkLimit();
    return {
      itemValues: valuesOf(newest),
      evidence: {
        functions,
        macros,
        captures: [...captures].slice(0, MAX_CAPTURES).map(([name, value]) => [name, truncateJson(printJson(value))]),
        logs: newest.map((selection) => selection?.series.logAt(selection.start) ?? null),
      },
    };
  }

  #tryEvaluate(evaluate: Evaluate): Operand {
    try {
      return evaluate(this.context);
    } catch (error) {
      return toEvaluationError(error);
    }
  }
}

const toEvaluationError = (error: unknown): EvaluationError =>
  error instanceof Interrupted ? TOO_SLOW : new EvaluationError(String(error));

/** Counts the interruptions of a trigger or calculated item. After too many in a row, the next is its result. */
function mayTryAgain(target: { interruptions: number }, result: unknown): boolean {
  target.interruptions = result === TOO_SLOW ? target.interruptions + 1 : 0;
  return result === TOO_SLOW && target.interruptions < MAX_ATTEMPTS;
}

const valuesOf = (newest: readonly (Selection | undefined)[]): TriggerEvaluated['itemValues'] =>
  newest.map((selection) => selection?.series.valueAt(selection.start) ?? null);

/** Whether an unchanged result is published again: for every new value, or every REPUBLISH_SECONDS on a timer. */
function shouldRepublish(
  { republishes, publishedAt }: TriggerState,
  result: TriggerResult | Unknown,
  hasValue: boolean,
  clock: number,
): boolean {
  return (
    (result === 'problem' || (result === 'ok' && republishes === 'all')) &&
    (hasValue || clock >= publishedAt + REPUBLISH_SECONDS)
  );
}

/** Keeps the result valid JSON: a document that is too long becomes a string that holds its beginning. */
function truncateJson(json: string): string {
  return json.length > MAX_CAPTURE_LENGTH ? JSON.stringify(`${truncate(json, MAX_CAPTURE_LENGTH)}…`) : json;
}
