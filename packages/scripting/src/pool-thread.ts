import { Sandbox, type ScriptJob, type ScriptResult } from './sandbox.ts';
import { runTrial, type Trial, type TrialResult } from './trial.ts';

const sandbox = await Sandbox.open();

export const script = (job: ScriptJob): ScriptResult => sandbox.run(job);
export const trial = (job: Trial): TrialResult => runTrial(sandbox, job);
export default script;
