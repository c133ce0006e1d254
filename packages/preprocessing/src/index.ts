export { Chain, stepDefect, stepFault, type StepTrace } from './chain.ts';
export { convert } from './convert.ts';
export { discoveredRows } from './lld-rows.ts';
export { Failure, type Outcome, type ScriptRunner, type StepRunners, type StepState, textOf } from './step.ts';
