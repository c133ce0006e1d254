import type { ValueType } from '@tocsin/model';
import type { Operand, Unknown } from './operand.ts';
import type { Period } from './period.ts';
import type { Series } from './series.ts';

/** The values of `series` from index `start` up to, but not including, `end`. */
export interface Selection {
  readonly series: Series;
  readonly start: number;
  readonly end: number;
}

export interface ItemInfo {
  /** As an expression names it: `/host/key`. */
  readonly name: string;
  readonly valueType: ValueType;
  readonly enabled: boolean;
  readonly supported: boolean;
}

/** The world at the moment of one evaluation. Items are numbered by the caller of `compile`. */
export interface Scope {
  item(slot: number): ItemInfo;
  select(slot: number, period: Period): Selection | Unknown;
  /** 1 if the item has had no value for so long, else 0. Unless `strict`, values still on their way count. */
  silentFor(slot: number, seconds: number, strict: boolean): Operand;
}

export type Evaluate = (scope: Scope) => Operand;
