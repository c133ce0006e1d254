import { numberToText, type Value, type ValueType } from '@tocsin/model';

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
export type StepState = (Remembered | undefined)[];

export type Step = (value: Value, clock: number, ns: number, memory: StepState) => Outcome;

/** Runs the body of a function of `value`, in a sandbox. */
export type ScriptRunner = (source: string, value: string) => Outcome;

export interface StepSetting {
  /** One parameter a line. */
  readonly params: string;
  readonly valueType: ValueType;
  /** The step's place in the chain, and so in the memory. */
  readonly place: number;
  readonly runScript: ScriptRunner;
}

export interface StepKind {
  readonly label: string;
  readonly remembers?: boolean;
  /** Its failure is what a device said, and so becomes the item's error as it is. */
  readonly reports?: boolean;
  /**
   * Returns a failure for parameters that Zabbix refuses. A malformed pattern or path is thrown instead: Zabbix takes
   * those, and lets the step's error handler deal with them.
   */
  compile(setting: StepSetting): Step | Failure;
}

export function textOf(value: Value): string {
  return typeof value === 'string' ? value : numberToText(value);
}

/** A step without a memory, that takes its value as text. */
export function onText(transform: (text: string) => Outcome): Step {
  return (value) => transform(textOf(value));
}

/** The first parameter, and all the rest. */
export function twoParameters(params: string): [string, string] {
  const end = params.indexOf('\n');
  return end === -1 ? [params, ''] : [params.slice(0, end), params.slice(end + 1)];
}
