import { DocumentError } from '@tocsin/formats';
import { ErrorHandler, hasMacro, type PreprocessingStep, StepType, type Value, ValueType } from '@tocsin/model';
import { RegexError } from '@tocsin/regex';
import { countWork } from '@tocsin/utils';
import {
  Failure,
  handOn,
  LimitExceeded,
  type Step,
  type StepOptions,
  type StepResult,
  type StepRunners,
  type StepState,
} from './step.ts';
import { STEP_KINDS } from './steps/index.ts';
import { matchError } from './steps/validation.ts';

/** The result of one step, for the preprocessing test. */
export interface StepTrace {
  readonly index: number;
  /** The step's error before its error handler ran. */
  readonly failure: Failure | undefined;
  readonly outcome: StepResult;
}

/** An item's preprocessing steps, compiled once and shared by all items with the same steps. */
export class Chain {
  /** Whether each item needs its own `StepState`. */
  readonly isStateful: boolean;
  /** Whether a "check for not supported value" step can turn a failed check into a value. */
  readonly handlesCheckErrors: boolean;
  readonly #steps: readonly Step[];

  constructor(
    private readonly valueType: ValueType,
    private readonly definitions: readonly PreprocessingStep[],
    runners: StepRunners,
  ) {
    this.isStateful = definitions.some(({ type }) => STEP_KINDS[type]?.isStateful);
    this.handlesCheckErrors = definitions.some(({ type }) => type === StepType.CHECK_NOT_SUPPORTED);
    this.#steps = definitions.map(({ type, params }, index) => {
      const step = orFailure(() => compileStep(type, { params, valueType, index, runners }));
      return step instanceof Failure ? () => step : step;
    });
  }

  /**
   * Runs the steps. The result is not yet converted to the item's type; dependent items receive it as it is. Under a
   * work limit this may throw `Interrupted`, and `state` may have changed by then.
   */
  run(input: Value | Failure, clock: number, ns: number, state: StepState, trace?: StepTrace[]): StepResult {
    let value = input instanceof Failure ? this.#handleCheckError(input, trace) : handOn(this.valueType, input);
    let index = 0;
    for (; index < this.#steps.length && value !== undefined && !(value instanceof Failure); index++) {
      let outcome: StepResult;
      try {
        if (typeof value === 'string') countWork(value.length);
        outcome = this.#steps[index]!(value, clock, ns, state);
      } catch (error) {
        outcome = failureOf(error);
      }
      value = outcome instanceof Failure ? this.#applyErrorHandler(outcome, index) : outcome;
      trace?.push({ index, failure: outcome instanceof Failure ? outcome : undefined, outcome: value });
    }
    // As in Zabbix, a failure clears all step state, and a discard clears the state of the steps not reached.
    if (state.length > 0 && (value === undefined || value instanceof Failure))
      state.length = value ? 0 : Math.min(state.length, index);
    return value;
  }

  /**
   * Applies the "check for not supported value" steps that match the error of a failed check, until one gives a value
   * or discards it. A custom error is what the next step matches.
   */
  #handleCheckError(checkError: Failure, trace: StepTrace[] | undefined): StepResult {
    let failure = checkError;
    for (const [index, step] of this.definitions.entries()) {
      if (step.type !== StepType.CHECK_NOT_SUPPORTED) continue;
      const { reason } = failure;
      const fillGroups = orFailure(() => matchError(step.params, reason));
      if (!fillGroups) continue;
      const outcome =
        fillGroups instanceof Failure
          ? fillGroups
          : this.#applyErrorHandler(failure, index, fillGroups(step.error_handler_params));
      trace?.push({ index, failure, outcome });
      if (!(outcome instanceof Failure) || outcome === fillGroups) return outcome;
      failure = outcome;
    }
    return failure;
  }

  #applyErrorHandler(
    failure: Failure,
    index: number,
    text = this.definitions[index]!.error_handler_params,
  ): StepResult {
    const { type, error_handler: handler } = this.definitions[index]!;
    if (handler === ErrorHandler.discard) return undefined;
    if (handler === ErrorHandler.setValue) return text;
    if (handler === ErrorHandler.setError) return new Failure(text);
    const kind = STEP_KINDS[type];
    return kind?.hasVerbatimError
      ? failure
      : new Failure(`Preprocessing step ${index + 1} (${kind?.label ?? type}) failed: ${failure.reason}.`);
  }
}

function failureOf(error: unknown): Failure {
  if (error instanceof DocumentError || error instanceof RegexError || error instanceof LimitExceeded)
    return new Failure(error.message);
  // V8 has its own limits, such as on the backtracking of a pattern over a line of megabytes.
  if (error instanceof RangeError) return new Failure('a part of the value is too long for this step');
  throw error;
}

function orFailure<T>(work: () => T): T | Failure {
  try {
    return work();
  } catch (error) {
    return failureOf(error);
  }
}

function compileStep(type: number, options: StepOptions): Step | Failure {
  return STEP_KINDS[type]?.compile(options) ?? new Failure(`there is no step of the type ${type}`);
}

/** Validation compiles a step but never runs it. */
const UNUSED_RUNNERS: StepRunners = { runScript: () => undefined, runXPath: () => '' };

function compileForValidation({ type, params }: PreprocessingStep): Step | Failure {
  return compileStep(type, { params, valueType: ValueType.text, index: 0, runners: UNUSED_RUNNERS });
}

/** Why a step cannot be saved, as far as that is known before its macros are expanded. */
export function stepConfigError(definition: PreprocessingStep): string | undefined {
  if (definition.error_handler === ErrorHandler.setError && definition.error_handler_params === '')
    return 'a custom error needs a text';
  if (STEP_KINDS[definition.type] && hasMacro(definition.params)) return undefined;
  const error = orFailure(() => {
    const step = compileForValidation(definition);
    return step instanceof Failure ? step.reason : undefined;
  });
  return error instanceof Failure ? undefined : error;
}

/** Why a step with expanded macros will fail for every value. Scripts are not checked. */
export function stepCompileError(definition: PreprocessingStep): string | undefined {
  const step = orFailure(() => compileForValidation(definition));
  return step instanceof Failure ? step.reason : undefined;
}
