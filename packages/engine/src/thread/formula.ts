import type { RowExtra } from '@tocsin/bus';
import { type Evaluate, EvaluationError, type Operand, Unknown } from '@tocsin/expression';
import { intervalAt, nextDue, type Timestamp } from '@tocsin/model';
import type { FormulaPlan } from '../messages.ts';
import { compileFormula } from './compiled.ts';
import type { EvaluationContext, EvaluationTarget } from './evaluation-context.ts';
import type { ItemState } from './partition-registry.ts';

export type FormulaResult = { readonly value: string; readonly extra?: RowExtra } | { readonly error: string };

/** A new one first runs by then, when its operands have had their first check. */
const FIRST_RUN_MS = 15_000;
/** Ticks are further apart than the shortest interval, so the runs between two are made up for. */
const CATCH_UP_MS = 10_000;

export function formulaResult(result: Operand): FormulaResult {
  if (result instanceof Unknown) return { error: `Cannot evaluate the formula: ${result.reason}.` };
  const isWhole = typeof result !== 'number' || (Number.isSafeInteger(result) && result >= 0);
  return isWhole ? { value: String(result) } : { value: String(result), extra: { isNumber: true } };
}

/** A calculated item that reads only its own host. */
export class Formula implements EvaluationTarget {
  readonly hasProblem = false;
  readonly latestClock = 0;
  readonly latestNs = 0;
  /** In milliseconds. */
  due: number;
  readonly #evaluate: Evaluate;

  constructor(
    readonly plan: FormulaPlan,
    readonly items: readonly ItemState[],
    readonly origin: number,
    now: number,
    before: Formula | 'new' | undefined,
  ) {
    const { schedule, itemid, spec } = plan;
    this.#evaluate = compileFormula(spec);
    const soonest =
      before === 'new' ? (intervalAt(schedule, now) > 0 ? now * 1000 + FIRST_RUN_MS : undefined) : before?.due;
    this.due = Math.min(Math.floor(soonest ?? Infinity), nextDue(schedule, itemid, now * 1000));
  }

  get moment(): Timestamp {
    return { clock: Math.floor(this.due / 1000), ns: (this.due % 1000) * 1e6 };
  }

  /** Undefined if values must be loaded first. */
  run(viewpoint: EvaluationContext): FormulaResult | undefined {
    const { clock, ns } = this.moment;
    viewpoint.look(this, undefined, clock, ns);
    let result;
    try {
      result = this.#evaluate(viewpoint);
    } catch (error) {
      result = new EvaluationError(String(error));
    }
    return viewpoint.hasMissed ? undefined : formulaResult(result);
  }

  advance(nowMs: number): void {
    this.due = nextDue(this.plan.schedule, this.plan.itemid, Math.max(this.due, nowMs - CATCH_UP_MS));
  }
}
