import type { PreprocessingStep, ValueType } from '@tocsin/model';
import { Chain, convert, Failure, type Outcome, type StepTrace, textOf } from '@tocsin/preprocessing';
import type { Sandbox } from './sandbox.ts';
import { stepScripts } from './step-scripts.ts';

/** Preprocessing steps to try on a value, after the one before it if that is given. */
export interface PreprocessingTest {
  readonly valueType: ValueType;
  readonly steps: readonly PreprocessingStep[];
  readonly inputs: readonly { readonly clock: number; readonly value: string; readonly isError?: boolean }[];
}

/** With neither a result nor an error, the value is discarded. */
interface Shown {
  readonly result?: string;
  readonly error?: string;
}

export interface PreprocessingTestResult extends Shown {
  /** `failure` is what went wrong before the step's error handler. */
  readonly steps: readonly (Shown & { readonly step: number; readonly failure?: string })[];
  readonly log: readonly string[];
}

const shown = (outcome: Outcome): Shown =>
  outcome instanceof Failure ? { error: outcome.reason } : outcome === undefined ? {} : { result: textOf(outcome) };

export function runTrial(sandbox: Sandbox, { valueType, steps, inputs }: PreprocessingTest): PreprocessingTestResult {
  const log: string[] = [];
  const [chain, memory] = [new Chain(valueType, steps, stepScripts(sandbox, log)), []];
  const runs = inputs.map(({ clock, value, isError }) => {
    const trace: StepTrace[] = [];
    return { outcome: chain.run(isError ? new Failure(value) : value, clock, 0, memory, trace), trace };
  });
  const { outcome, trace } = runs.at(-1)!;
  return {
    ...shown(outcome === undefined || outcome instanceof Failure ? outcome : convert(valueType, outcome)),
    steps: trace.map((each) => ({ step: each.place + 1, ...shown(each.outcome), failure: each.failure?.reason })),
    log,
  };
}
