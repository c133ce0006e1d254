import { DocumentError } from '@tocsin/formats';
import { ErrorHandler, hasMacro, type PreprocessingStep, StepType, type Value, ValueType } from '@tocsin/model';
import { RegexError } from '@tocsin/regex';
import { Failure, type Outcome, type ScriptRunner, type Step, type StepSetting, type StepState } from './step.ts';
import { STEP_KINDS } from './steps/index.ts';
import { matchError } from './steps/validation.ts';

/** What one step made of a value. */
export interface StepTrace {
  readonly place: number;
  /** Before its error handler. */
  readonly failure: Failure | undefined;
  readonly outcome: Outcome;
}

/** An item's steps, compiled once for all items that have the same. */
export class Chain {
  /** Whether an item needs a memory of its own. */
  readonly remembers: boolean;
  /** Whether a failed check may yet become a value. */
  readonly rescues: boolean;
  readonly #steps: readonly Step[];

  constructor(
    valueType: ValueType,
    private readonly settings: readonly PreprocessingStep[],
    runScript: ScriptRunner,
  ) {
    this.remembers = settings.some(({ type }) => STEP_KINDS[type]?.remembers);
    this.rescues = settings.some(({ type }) => type === StepType.CHECK_NOT_SUPPORTED);
    this.#steps = settings.map(({ type, params }, place) => {
      const step = orFailure(() => compileStep(type, { params, valueType, place, runScript }));
      return step instanceof Failure ? () => step : step;
    });
  }

  /** The result is not yet converted to the item's type, and is what its dependent items get. */
  run(input: Value | Failure, clock: number, ns: number, memory: StepState, trace?: StepTrace[]): Outcome {
    let value = input instanceof Failure ? this.#rescue(input, trace) : input;
    let place = 0;
    for (; place < this.#steps.length && value !== undefined && !(value instanceof Failure); place++) {
      let outcome: Outcome;
      try {
        outcome = this.#steps[place]!(value, clock, ns, memory);
      } catch (error) {
        outcome = failureOf(error);
      }
      value = outcome instanceof Failure ? this.#handle(outcome, place) : outcome;
      trace?.push({ place, failure: outcome instanceof Failure ? outcome : undefined, outcome: value });
    }
    // As in Zabbix, a step remembers only the value just before, and so nothing after one that did not reach it.
    if (memory.length > 0 && (value === undefined || value instanceof Failure))
      memory.length = value ? 0 : Math.min(memory.length, place);
    return value;
  }

  #rescue(failure: Failure, trace: StepTrace[] | undefined): Outcome {
    for (const [
      place,
      { type, params, error_handler: handler, error_handler_params: text },
    ] of this.settings.entries()) {
      const fill =
        type === StepType.CHECK_NOT_SUPPORTED ? orFailure(() => matchError(params, failure.reason)) : undefined;
      if (!fill) continue;
      const outcome =
        fill instanceof Failure
          ? fill
          : handler === ErrorHandler.setError
            ? new Failure(fill(text))
            : this.#handle(failure, place);
      trace?.push({ place, failure, outcome });
      return outcome;
    }
    return failure;
  }

  #handle(failure: Failure, place: number): Outcome {
    const { type, error_handler: handler, error_handler_params: text } = this.settings[place]!;
    if (handler === ErrorHandler.discard) return undefined;
    if (handler === ErrorHandler.setValue) return text;
    if (handler === ErrorHandler.setError) return new Failure(text);
    const kind = STEP_KINDS[type];
    return kind?.reports
      ? failure
      : new Failure(`Preprocessing step ${place + 1} (${kind?.label ?? type}) failed: ${failure.reason}.`);
  }
}

function failureOf(error: unknown): Failure {
  if (error instanceof DocumentError || error instanceof RegexError) return new Failure(error.message);
  throw error;
}

function orFailure<T>(work: () => T): T | Failure {
  try {
    return work();
  } catch (error) {
    return failureOf(error);
  }
}

function compileStep(type: number, setting: StepSetting): Step | Failure {
  return STEP_KINDS[type]?.compile(setting) ?? new Failure(`there is no step of the type ${type}`);
}

const tryOut = ({ type, params }: PreprocessingStep): Step | Failure =>
  compileStep(type, { params, valueType: ValueType.text, place: 0, runScript: () => undefined });

/** Why a step is refused, as far as that shows before its macros have values. */
export function stepFault(setting: PreprocessingStep): string | undefined {
  if (setting.error_handler === ErrorHandler.setError && setting.error_handler_params === '')
    return 'a custom error needs a text';
  if (STEP_KINDS[setting.type] && hasMacro(setting.params)) return undefined;
  const refusal = orFailure(() => {
    const step = tryOut(setting);
    return step instanceof Failure ? step.reason : undefined;
  });
  return refusal instanceof Failure ? undefined : refusal;
}

/** Why a step, with its macros expanded, will fail for every value. A script is not looked at. */
export function stepDefect(setting: PreprocessingStep): string | undefined {
  const step = orFailure(() => tryOut(setting));
  return step instanceof Failure ? step.reason : undefined;
}
