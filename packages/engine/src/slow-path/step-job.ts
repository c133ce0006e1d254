import type { Value } from '@tocsin/model';
import type { StepState } from '@tocsin/preprocessing';
import type { StepsSpec } from '../plans/types.ts';
import type { WaitingValue } from './waiting-values.ts';

// Messages between an engine thread, which keeps the waiting values, and the slow threads, which run their steps.

/** A slow thread starts no further value of a job after this time, so that the next host gets its turn. */
export const JOB_MS = 250;

/** The next values of an item, with all that is needed to run its steps. */
export interface ItemWork {
  readonly spec: StepsSpec;
  readonly stepState: StepState;
  readonly hasDependents: boolean;
  readonly values: readonly WaitingValue[];
}

export interface StepJob {
  readonly id: number;
  readonly items: readonly ItemWork[];
}

/** A StepResult that can cross threads, where a Failure would lose its class. */
export type PlainResult = Value | { readonly reason: string } | undefined;

export interface ItemWorkResult {
  readonly stepState: StepState;
  /** For the first values, or none: what is stored, and what dependent items get. */
  readonly outcomes: readonly { readonly output: PlainResult; readonly result: PlainResult }[];
  readonly msPerValue: number;
}

export type StepJobResult =
  | { readonly items: readonly ItemWorkResult[] }
  /** Why the thread stopped during the job. */
  | { readonly threadLost: string };

/** A value that has stopped a thread twice, and will not be tried again. */
export interface QuarantinedValue {
  readonly host: string;
  readonly key: string;
  readonly itemid: number;
  readonly clock: number;
  readonly reason: string;
  readonly value: string;
}
