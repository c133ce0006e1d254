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
import type { EvaluationContext } from './evaluation-context.ts';
import type { ItemState, TriggerState } from './partition-registry.ts';

const MAX_SHOWN_LENGTH = 2048;
const MAX_CAPTURE_LENGTH = 16_384;
const MAX_CAPTURES = 50;
/** As often as Zabbix's timer evaluates, and so makes a new problem of a trigger that allows several. */
const RESTATE_SECONDS = 30;

/** Evaluates triggers, and says what has changed. */
export class Evaluator {
  constructor(private readonly viewpoint: EvaluationContext) {}

  /** False if values must be loaded first. Without `changes` it is a rehearsal, which only finds what to load. */
  evaluate(
    trigger: TriggerState,
    cause: ItemState | undefined,
    clock: number,
    ns: number,
    changes?: StateChange[],
  ): boolean {
    const { viewpoint } = this;
    viewpoint.look(trigger, cause, clock, ns);
    const result = this.#decide(trigger);
    const isNews =
      result !== trigger.standing ||
      (trigger.restates !== undefined && isRestated(trigger, result, cause !== undefined, clock));
    const change = isNews ? this.#changeTo(trigger, result) : undefined;
    if (viewpoint.hasMissed || !changes) return !viewpoint.hasMissed;

    if (clock > trigger.latestClock || (clock === trigger.latestClock && ns > trigger.latestNs)) {
      trigger.latestClock = clock;
      trigger.latestNs = ns;
    }
    if (!change) return true;
    trigger.toldAt = clock;
    trigger.standing = change.kind === 'trigger' ? change.verdict : { error: change.error };
    if (result === 'problem' || result === 'ok') trigger.hasProblem = result === 'problem';
    changes.push(change);
    return true;
  }

  #decide({ compiled: { problem, recovery, recovers } }: TriggerState): TriggerResult | Unknown {
    try {
      const isProblem = toTruth(problem(this.viewpoint));
      if (isProblem === true) return 'problem';
      if (isProblem !== false) return isProblem;
      const hasRecovered = recovery ? toTruth(recovery(this.viewpoint)) : recovers;
      return typeof hasRecovered !== 'boolean' ? hasRecovered : hasRecovered ? 'ok' : 'undecided';
    } catch (error) {
      return new EvaluationError(String(error));
    }
  }

  #changeTo(trigger: TriggerState, result: TriggerResult | Unknown): TriggerEvaluated | TriggerFailed | undefined {
    const { id: triggerid, standing } = trigger;
    const { clock, ns } = this.viewpoint;
    if (typeof result === 'string') {
      const change = { kind: 'trigger', triggerid, verdict: result, clock, ns, itemValues: [] } as const;
      const makesEvent =
        result === 'problem' || (result === 'ok' && (standing !== undefined || trigger.restates === 'all'));
      if (makesEvent) return { ...change, ...this.#reasonsOf(trigger) };
      // A first "ok" is seldom news, but ends a problem that was open when the trigger was switched off.
      return result === 'ok' ? { ...change, itemValues: valuesOf(this.#newestOf(trigger)) } : change;
    }
    if (result instanceof Pending && standing !== undefined) return undefined;
    const error = `Cannot evaluate the expression: ${result.reason}.`;
    return typeof standing === 'object' && standing.error === error
      ? undefined
      : { kind: 'trigger-error', triggerid, error, clock, ns };
  }

  #newestOf({ items }: TriggerState): (Selection | undefined)[] {
    return items
      .map((_, slot) => this.viewpoint.select(slot, NEWEST))
      .map((each) => (each instanceof Unknown || each.end === each.start ? undefined : each));
  }

  #reasonsOf(trigger: TriggerState): Pick<TriggerEvaluated, 'itemValues' | 'evidence'> {
    const [{ viewpoint }, { compiled, items, nameItems }] = [this, trigger];
    const newest = this.#newestOf(trigger);
    const captures = (viewpoint.captures = new Map<string, Json>());
    const functions = compiled.calls.map(({ node, evaluate }) => {
      const result = this.#attempt(evaluate);
      const [value, error] =
        result instanceof Unknown ? ['', result.reason] : [truncate(String(result), MAX_SHOWN_LENGTH), ''];
      return { function: print(node, ({ key }) => items[Number(key)]!.name), value, error };
    });
    viewpoint.captures = undefined;
    const macros = compiled.nameExpressions.map(({ text, evaluate }, place) => {
      viewpoint.items = nameItems[place]!;
      const result = this.#attempt(evaluate);
      return [text, result instanceof Unknown ? UNKNOWN : truncate(String(result), MAX_SHOWN_LENGTH)] as const;
    });
    return {
      itemValues: valuesOf(newest),
      evidence: {
        functions,
        macros,
        captures: [...captures].slice(0, MAX_CAPTURES).map(([name, value]) => [name, clipped(printJson(value))]),
        logs: newest.map((each) => each?.series.logAt(each.start) ?? null),
      },
    };
  }

  #attempt(evaluate: Evaluate): Operand {
    try {
      return evaluate(this.viewpoint);
    } catch (error) {
      return new EvaluationError(String(error));
    }
  }
}

const valuesOf = (newest: readonly (Selection | undefined)[]): TriggerEvaluated['itemValues'] =>
  newest.map((each) => each?.series.valueAt(each.start) ?? null);

function isRestated(
  { restates, toldAt }: TriggerState,
  result: TriggerResult | Unknown,
  hasValue: boolean,
  clock: number,
): boolean {
  return (
    (result === 'problem' || (result === 'ok' && restates === 'all')) && (hasValue || clock >= toldAt + RESTATE_SECONDS)
  );
}

/** Still JSON: what is too long becomes a text of its beginning. */
function clipped(json: string): string {
  return json.length > MAX_CAPTURE_LENGTH ? JSON.stringify(`${truncate(json, MAX_CAPTURE_LENGTH)}…`) : json;
}
