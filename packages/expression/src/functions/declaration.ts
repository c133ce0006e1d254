import { type Value, ValueType } from '@tocsin/model';
import { type Operand, Unknown } from '../operand.ts';
import type { Period } from '../period.ts';
import type { Scope, Selection } from '../scope.ts';
import type { Parameter } from './parameters.ts';

export type ItemFunction = (scope: Scope, slot: number) => Operand;

/** A function of one item's values. */
export interface HistoryFunction<Arguments extends readonly unknown[] = readonly unknown[]> {
  readonly parameters: { readonly [Index in keyof Arguments]: Parameter<Arguments[Index]> };
  readonly valueTypes: readonly ValueType[];
  /** Its result changes with time alone, so its trigger also runs on a timer. */
  readonly isTimed?: boolean;
  readonly worksWhenUnsupported?: boolean;
  compile(...given: Arguments): ItemFunction;
}

/** A function of other expressions. It is not called when one of them is unknown. */
export interface PlainFunction {
  readonly arity: readonly [min: number, max: number];
  apply(operands: readonly Value[], scope: Scope): Operand;
}

export const ANY_TYPE = Object.values(ValueType);
export const NUMERIC = [ValueType.float, ValueType.unsigned];

/** Infers the types of `compile`'s arguments from the parameters. */
export function historyFunction<const Arguments extends readonly unknown[]>(
  declaration: HistoryFunction<Arguments>,
): HistoryFunction {
  return declaration as unknown as HistoryFunction;
}

/** Applies `reduce` to the values of a period, which must hold `atLeast` so many. */
export function over(
  period: Period,
  atLeast: number,
  reduce: (selection: Selection, valueType: ValueType) => Operand,
): ItemFunction {
  return (scope, slot) => {
    const selection = scope.select(slot, period);
    if (selection instanceof Unknown) return selection;
    const item = scope.item(slot);
    if (selection.end - selection.start < atLeast) return new Unknown(`${item.name} has too few values`);
    return reduce(selection, item.valueType);
  };
}
