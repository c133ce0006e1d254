import { AGGREGATES } from './aggregate.ts';
import { BITWISE } from './bitwise.ts';
import { COUNTING } from './counting.ts';
import type { Overloads } from './declaration.ts';
import { FOREACH } from './foreach.ts';
import { HISTORY } from './history.ts';
import { LOG } from './log.ts';
import { MATH } from './math.ts';
import { OPERATOR } from './operator.ts';
import { PREDICTION } from './prediction.ts';
import { STRING } from './string.ts';
import { TIME } from './time.ts';
import { TRENDS } from './trend.ts';
import { ZMON } from './zmon.ts';

/** Every function, under its heading in the reference. */
export const FAMILIES: Readonly<Record<string, Readonly<Record<string, Overloads>>>> = {
  History: { ...HISTORY, ...COUNTING, ...LOG, ...ZMON },
  Aggregates: AGGREGATES,
  Trends: TRENDS,
  Prediction: PREDICTION,
  'Many items': FOREACH,
  Mathematics: { ...MATH, ...OPERATOR },
  Bits: BITWISE,
  Text: STRING,
  'Date and time': TIME,
};

export const FUNCTIONS: ReadonlyMap<string, Overloads> = new Map(
  Object.values(FAMILIES).flatMap((family) => Object.entries(family)),
);
