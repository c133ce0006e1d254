import type { RowExtra } from '@tocsin/bus';
import { EvaluationError, type Operand, Unknown } from '@tocsin/expression';
import type { EvaluationContext } from './evaluation-context.ts';
import type { CalculatedItemState } from './state.ts';

/** The result of a calculated item's formula, in the form in which a collector reports a value. */
export type FormulaResult = { readonly value: string; readonly extra?: RowExtra } | { readonly error: string };

export function toFormulaResult(result: Operand): FormulaResult {
  if (result instanceof Unknown) return { error: `Cannot evaluate the formula: ${result.reason}.` };
  const isExactAsText = typeof result !== 'number' || (Number.isSafeInteger(result) && result >= 0);
  return isExactAsText ? { value: String(result) } : { value: String(result), extra: { isNumber: true } };
}

/** Evaluates a calculated item at the time for which it is due. Returns undefined if values must be loaded first. */
export function evaluateFormula(item: CalculatedItemState, context: EvaluationContext): FormulaResult | undefined {
  const { clock, ns } = item.dueTimestamp;
  context.setTarget(item, undefined, clock, ns);
  let result;
  try {
    result = item.evaluate(context);
  } catch (error) {
    result = new EvaluationError(String(error));
  }
  return context.hasMissed ? undefined : toFormulaResult(result);
}
