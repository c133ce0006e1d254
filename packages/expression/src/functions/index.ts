import { AGGREGATES } from './aggregate.ts';
import type { HistoryFunction, PlainFunction } from './declaration.ts';
import { HISTORY } from './history.ts';
import { MATH } from './math.ts';

export const HISTORY_FUNCTIONS: ReadonlyMap<string, HistoryFunction> = new Map(
  Object.entries({ ...AGGREGATES, ...HISTORY }),
);

export const PLAIN_FUNCTIONS: ReadonlyMap<string, PlainFunction> = new Map(Object.entries(MATH));
