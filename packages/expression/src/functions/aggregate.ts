import { MAX_UNSIGNED, narrow, type Value, ValueType } from '@tocsin/model';
import { finite, type Operand } from '../operand.ts';
import type { Selection } from '../scope.ts';
import { type HistoryFunction, historyFunction, NUMERIC, over } from './declaration.ts';
import { period } from './parameters.ts';

function aggregate(atLeast: number, reduce: (selection: Selection, valueType: ValueType) => Operand): HistoryFunction {
  return historyFunction({ parameters: [period], valueTypes: NUMERIC, compile: (span) => over(span, atLeast, reduce) });
}

function total({ series, start, end }: Selection): number {
  let sum = 0;
  for (let index = start; index < end; index++) sum += series.numberAt(index);
  return sum;
}

function exactTotal({ series, start, end }: Selection): Operand {
  let sum = 0n;
  for (let index = start; index < end; index++) sum += BigInt(series.valueAt(index));
  return sum <= MAX_UNSIGNED ? narrow(sum) : Number(sum);
}

function extreme({ series, start, end }: Selection, largest: boolean): Value {
  let best = series.valueAt(start);
  for (let index = start + 1; index < end; index++) {
    const value = series.valueAt(index);
    if (largest ? value > best : value < best) best = value;
  }
  return best;
}

export const AGGREGATES = {
  avg: aggregate(1, (selection) => finite(total(selection) / (selection.end - selection.start))),
  max: aggregate(1, (selection) => extreme(selection, true)),
  min: aggregate(1, (selection) => extreme(selection, false)),
  sum: aggregate(0, (selection, valueType) => {
    const sum = total(selection);
    return valueType === ValueType.unsigned && sum > Number.MAX_SAFE_INTEGER ? exactTotal(selection) : finite(sum);
  }),
};
