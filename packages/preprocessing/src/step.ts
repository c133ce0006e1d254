import type { Value, ValueType } from '@tocsin/model';

export class Failure {
  constructor(readonly reason: string) {}
}

/** A value, a failure, or `undefined` for a value that is discarded. */
export type Outcome = Value | Failure | undefined;

/** What a step remembers of an item's previous value. */
export interface Remembered {
  value: Value;
  clock: number;
  ns: number;
}

/** One item's memory, with a place for each step of its chain. */
export type Memory = (Remembered | undefined)[];

export type Step = (value: Value, clock: number, ns: number, memory: Memory) => Outcome;

export interface StepSetting {
  readonly params: string;
  readonly valueType: ValueType;
  /** The step's place in the chain, and so in the memory. */
  readonly place: number;
}

export interface StepKind {
  readonly label: string;
  readonly remembers?: boolean;
  /** Returns a failure for parameters that can never work. */
  compile(setting: StepSetting): Step | Failure;
}
