export { Chain, stepFault } from './chain.ts';
export { convert } from './convert.ts';
export { Failure, type Memory, type Outcome } from './step.ts';
