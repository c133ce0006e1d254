import { ErrorHandler, hasMacro, type PreprocessingStep, type Value, ValueType } from '@tocsin/model';
import { convert } from './convert.ts';
import { Failure, type Memory, type Outcome, type Step } from './step.ts';
import { STEP_KINDS } from './steps/index.ts';

/** An item's steps and its conversion, compiled once for all items that have the same. */
export class Chain {
  /** Whether an item needs a memory of its own. */
  readonly remembers: boolean;
  readonly #steps: readonly Step[];

  constructor(
    private readonly valueType: ValueType,
    private readonly settings: readonly PreprocessingStep[],
  ) {
    this.remembers = settings.some(({ type }) => STEP_KINDS[type]?.remembers);
    this.#steps = settings.map((setting, place) => {
      const step = compileStep(setting, valueType, place);
      return step instanceof Failure ? () => step : step;
    });
  }

  run(input: Value | Failure, clock: number, ns: number, memory: Memory): Outcome {
    if (input instanceof Failure) return input;
    let value = input;
    for (let place = 0; place < this.#steps.length; place++) {
      let outcome = this.#steps[place]!(value, clock, ns, memory);
      if (outcome instanceof Failure) outcome = this.#handle(outcome, place, memory);
      if (outcome === undefined || outcome instanceof Failure) return outcome;
      value = outcome;
    }
    return convert(this.valueType, value);
  }

  #handle(failure: Failure, place: number, memory: Memory): Outcome {
    const { type, error_handler: handler, error_handler_params: text } = this.settings[place]!;
    if (handler === ErrorHandler.discard) return undefined;
    if (handler === ErrorHandler.setValue) return text;
    memory.length = 0;
    if (handler === ErrorHandler.setError) return new Failure(text);
    return new Failure(
      `Preprocessing step ${place + 1} (${STEP_KINDS[type]?.label ?? type}) failed: ${failure.reason}.`,
    );
  }
}

function compileStep({ type, params }: PreprocessingStep, valueType: ValueType, place: number): Step | Failure {
  const kind = STEP_KINDS[type];
  if (kind) return kind.compile({ params, valueType, place });
  const known = Object.entries(STEP_KINDS).map(([code, { label }]) => `${code} (${label})`);
  return new Failure(`steps of type ${type} are not supported; use ${known.join(' or ')}`);
}

/** Why a step can never work, as far as that shows before its macros have values. */
export function stepFault(setting: PreprocessingStep): string | undefined {
  if (setting.error_handler === ErrorHandler.setError && setting.error_handler_params === '') {
    return 'a custom error needs a text';
  }
  if (STEP_KINDS[setting.type] && hasMacro(setting.params)) return undefined;
  const step = compileStep(setting, ValueType.text, 0);
  return step instanceof Failure ? step.reason : undefined;
}
