export { Alerting } from './alerting.ts';
export type { Situation } from './status.ts';
