import type { RowExtra } from '@tocsin/bus/batch';
import { type Operand, Unknown } from '@tocsin/expression';

/** The result of a calculated item's formula, in the form in which a collector reports a value. */
export type FormulaResult = { readonly value: string; readonly extra?: RowExtra } | { readonly error: string };

export function toFormulaResult(result: Operand): FormulaResult {
  if (result instanceof Unknown) return { error: `Cannot evaluate the formula: ${result.reason}.` };
  const isExactAsText = typeof result !== 'number' || (Number.isSafeInteger(result) && result >= 0);
  return isExactAsText ? { value: String(result) } : { value: String(result), extra: { isNumber: true } };
}
