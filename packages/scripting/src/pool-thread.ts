import { type PreprocessingTest, type PreprocessingTestResult, runPreprocessingTest } from './preprocessing-test.ts';
import { Sandbox, type ScriptJob, type ScriptResult } from './sandbox.ts';

const sandbox = await Sandbox.open();

export const script = (job: ScriptJob): ScriptResult => sandbox.run(job);
export const preprocessingTest = (job: PreprocessingTest): PreprocessingTestResult =>
  runPreprocessingTest(sandbox, job);
export default script;
