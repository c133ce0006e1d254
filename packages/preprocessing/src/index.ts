export { Chain, stepFault } from './chain.ts';
export { Failure, type Memory, type Outcome } from './step.ts';
