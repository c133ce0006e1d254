import { sum } from '@tocsin/utils';
import { type PreprocessingTest, type PreprocessingTestResult, runPreprocessingTest } from './preprocessing-test.ts';
import { Sandbox, type ScriptJob, type ScriptResult } from './sandbox.ts';

const sandbox = await Sandbox.open();

export const script = (job: ScriptJob): ScriptResult => sandbox.run(job);

/** The results of a test's steps are copied to the main thread. Beyond this many characters, each is cut short. */
const MAX_STEP_RESULTS_LENGTH = 32 * 1024 * 1024;

export function preprocessingTest(job: PreprocessingTest): PreprocessingTestResult {
  const test = runPreprocessingTest(sandbox, job);
  if (sum(test.steps, ({ result = '' }) => result.length) <= MAX_STEP_RESULTS_LENGTH) return test;
  const length = Math.floor(MAX_STEP_RESULTS_LENGTH / test.steps.length);
  return { ...test, steps: test.steps.map((step) => ({ ...step, result: step.result?.slice(0, length) })) };
}

export default script;
