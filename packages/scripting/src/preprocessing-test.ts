import type { PreprocessingStep, ValueType } from '@tocsin/model';
import {
  Chain,
  convert,
  Failure,
  type StepResult,
  type StepState,
  type StepTrace,
  textOf,
} from '@tocsin/preprocessing';
import type { Sandbox } from './sandbox.ts';
import { createStepRunners } from './step-runners.ts';

/** Preprocessing steps to test. The last input is the tested value; earlier inputs only fill the step state. */
export interface PreprocessingTest {
  readonly valueType: ValueType;
  readonly steps: readonly PreprocessingStep[];
  readonly inputs: readonly { readonly clock: number; readonly value: string; readonly isError?: boolean }[];
}

/** With neither a result nor an error, the value is discarded. */
interface FormattedOutcome {
  readonly result?: string;
  readonly error?: string;
}

export interface PreprocessingTestResult extends FormattedOutcome {
  /** `failure` is the step's error before its error handler ran. */
  readonly steps: readonly (FormattedOutcome & { readonly step: number; readonly failure?: string })[];
  readonly log: readonly string[];
}

function formatOutcome(outcome: StepResult): FormattedOutcome {
  if (outcome instanceof Failure) return { error: outcome.reason };
  return outcome === undefined ? {} : { result: textOf(outcome) };
}

export function runPreprocessingTest(
  sandbox: Sandbox,
  { valueType, steps, inputs }: PreprocessingTest,
): PreprocessingTestResult {
  const log: string[] = [];
  const chain = new Chain(valueType, steps, createStepRunners(sandbox, log));
  const state: StepState = [];
  const runs = inputs.map(({ clock, value, isError }) => {
    const trace: StepTrace[] = [];
    return { outcome: chain.run(isError ? new Failure(value) : value, clock, 0, state, trace), trace };
  });
  const { outcome, trace } = runs.at(-1)!;
  return {
    ...formatOutcome(outcome === undefined || outcome instanceof Failure ? outcome : convert(valueType, outcome)),
    steps: trace.map((step) => ({
      step: step.index + 1,
      ...formatOutcome(step.outcome),
      failure: step.failure?.reason,
    })),
    log,
  };
}
