import { type Value, ValueType } from '@tocsin/model';
import type { GlobalExpressions } from '@tocsin/regex';
import { type Operand, toNumber, Unknown } from '../operand.ts';
import type { Period } from '../period.ts';
import type { Scope, Selection } from '../scope.ts';
import type { ItemQuery } from '../syntax/tree.ts';
import type { Parameter } from './parameters.ts';

export type ItemFunction = (scope: Scope, slot: number) => Operand;
export type Parameters<Given extends readonly unknown[]> = { readonly [Index in keyof Given]: Parameter<Given[Index]> };

interface Declaration {
  /** Its line in the reference. */
  readonly about: string;
  /** Its result changes with time alone, so its trigger also runs on a timer. */
  readonly isTimed?: boolean;
}

/** A function of one item's values. What it selects is what the value cache keeps. */
export interface HistoryFunction<Given extends readonly unknown[] = readonly unknown[]> extends Declaration {
  readonly parameters: Parameters<Given>;
  readonly valueTypes: readonly ValueType[];
  readonly worksWhenUnsupported?: boolean;
  compile(given: Given, globals: GlobalExpressions): ItemFunction;
}

/** A function of all items that a filter selects. */
export interface FilterFunction<Given extends readonly unknown[] = readonly unknown[]> extends Declaration {
  readonly parameters: Parameters<Given>;
  /** It has a value for each item, and so can only be the operand of a list function. */
  readonly givesList: boolean;
  apply(scope: Scope, query: ItemQuery, given: Given, wantsText: boolean): Operand | readonly Value[];
}

/** A function of other expressions. It is not called when one of them is unknown. */
export interface PlainFunction extends Declaration {
  /** Their names. One in angle brackets is optional, and `…` stands for any number more. */
  readonly operands: readonly string[];
  apply(operands: readonly Value[], scope: Scope): Operand;
}

/** Like a plain function, but the operand named `list` is a filter function's. */
export interface ListFunction extends Omit<PlainFunction, 'apply'> {
  apply(list: readonly Value[], others: readonly Value[], globals: GlobalExpressions): Operand;
}

/** The forms of one name. */
export interface Forms {
  readonly history?: HistoryFunction;
  readonly filter?: FilterFunction;
  readonly plain?: PlainFunction;
  readonly list?: ListFunction;
}

export const ANY_TYPE = Object.values(ValueType);
export const NUMERIC = [ValueType.float, ValueType.unsigned];

/** These two infer the types of what is given from the parameters. */
export function history<const Given extends readonly unknown[]>(declaration: HistoryFunction<Given>): Forms {
  return { history: declaration as unknown as HistoryFunction };
}

export function filter<const Given extends readonly unknown[]>(declaration: FilterFunction<Given>): Forms {
  return { filter: declaration as unknown as FilterFunction };
}

export function plain(operands: string, about: string, apply: PlainFunction['apply'], isTimed = false): Forms {
  return { plain: { operands: operands.split(', ').filter(Boolean), about, apply, isTimed } };
}

export function list(operands: string, about: string, apply: ListFunction['apply']): Forms {
  return { list: { operands: operands.split(', '), about, apply } };
}

/** Applies `compute` to operands that must all be numbers. */
export function ofNumbers(compute: (numbers: number[]) => Operand): (operands: readonly Value[]) => Operand {
  return (operands) => {
    const numbers = operands.map(toNumber);
    return numbers.find((each) => each instanceof Unknown) ?? compute(numbers as number[]);
  };
}

/** Applies `reduce` to the values of a period, which must hold `atLeast` so many. */
export function over(
  period: Period,
  atLeast: number,
  reduce: (selection: Selection, valueType: ValueType, scope: Scope) => Operand,
): ItemFunction {
  return (scope, slot) => {
    const selection = scope.select(slot, period);
    if (selection instanceof Unknown) return selection;
    const item = scope.item(slot);
    if (selection.end - selection.start < atLeast) return new Unknown(`${item.name} has too few values`);
    return reduce(selection, item.valueType, scope);
  };
}

export function valuesOf({ series, start, end }: Selection): Value[] {
  return Array.from({ length: end - start }, (_, index) => series.valueAt(start + index));
}
