export { serveRequests } from './network.ts';
export { ScriptPool } from './pool.ts';
export { Sandbox, type ScriptJob, type ScriptResult } from './sandbox.ts';
export { stepScripts } from './step-scripts.ts';
export type { Trial, TrialResult } from './trial.ts';
