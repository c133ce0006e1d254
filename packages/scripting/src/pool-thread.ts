import { type PreprocessingTest, type PreprocessingTestResult, runTrial } from './preprocessing-test.ts';
import { Sandbox, type ScriptJob, type ScriptResult } from './sandbox.ts';

const sandbox = await Sandbox.open();

export const script = (job: ScriptJob): ScriptResult => sandbox.run(job);
export const trial = (job: PreprocessingTest): PreprocessingTestResult => runTrial(sandbox, job);
export default script;
