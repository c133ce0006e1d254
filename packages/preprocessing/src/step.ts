import type { XPathRunner } from '@tocsin/formats';
import { numberToText, type Value, ValueType } from '@tocsin/model';

/** An error in place of a value. It is returned, not thrown, because failing values are common. */
export class Failure {
  constructor(readonly reason: string) {}
}

/** A step has used more time or memory than it may, and fails with this message. */
export class LimitExceeded extends Error {}

/** A value, a failure, or `undefined` for a value that is discarded. */
export type StepResult = Value | Failure | undefined;

/** The previous value that a stateful step saw. Stored in checkpoints: do not rename the fields. */
interface PreviousValue {
  value: Value;
  clock: number;
  ns: number;
  /** The value was a float, even if a whole one. Not noted for a float item. */
  isFloat?: boolean;
}

/** One item's preprocessing state, indexed by step. */
export type StepState = (PreviousValue | undefined)[];

export type Step = (value: Value, clock: number, ns: number, state: StepState) => StepResult;

/** Runs the body of a function of `value`, in a sandbox. */
export type ScriptRunner = (source: string, value: string) => StepResult;

/** Runs the user code that needs a time limit, which this package cannot enforce without a clock. */
export interface StepRunners {
  readonly runScript: ScriptRunner;
  readonly runXPath: XPathRunner;
}

/** What a step is compiled from. */
export interface StepOptions {
  /** One parameter per line. */
  readonly params: string;
  readonly valueType: ValueType;
  /** The step's index in the chain, and so in the `StepState`. */
  readonly index: number;
  readonly runners: StepRunners;
}

/** The implementation of one type of preprocessing step. */
export interface StepKind {
  readonly label: string;
  readonly isStateful?: boolean;
  /** The step's failure is a device's own message, which becomes the item's error without a prefix. */
  readonly hasVerbatimError?: boolean;
  /**
   * Returns a failure for parameters that Zabbix refuses. A malformed pattern or path is thrown instead: Zabbix accepts
   * those, and lets the step's error handler deal with them.
   */
  compile(options: StepOptions): Step | Failure;
}

export function textOf(value: Value): string {
  if (typeof value === 'string') return value;
  return Object.is(value, -0) ? '-0' : numberToText(value);
}

/**
 * A value as the next step is to get it. Among the steps of a text item, only the result of float arithmetic travels as
 * a number. That tells the float 20 from the integer 20, whose eighth is 2.
 */
export function handOn(valueType: ValueType, value: Value): Value {
  return valueType === ValueType.float || valueType === ValueType.unsigned ? value : textOf(value);
}

/** A stateless step that takes its value as a string. */
export function textStep(transform: (text: string) => StepResult): Step {
  return (value) => transform(textOf(value));
}

/** Splits parameters into the first line and the rest. */
export function splitFirstLine(params: string): [string, string] {
  const end = params.indexOf('\n');
  return end === -1 ? [params, ''] : [params.slice(0, end), params.slice(end + 1)];
}
