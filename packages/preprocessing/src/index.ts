export { Chain, stepCompileError, stepConfigError, type StepTrace } from './chain.ts';
export { convert } from './convert.ts';
export { parseLldRows } from './lld-rows.ts';
export {
  Failure,
  LimitExceeded,
  type ScriptRunner,
  type StepResult,
  type StepRunners,
  type StepState,
  textOf,
} from './step.ts';
