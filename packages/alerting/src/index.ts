export { Alerting } from './alerting.ts';
export type { Status } from './status.ts';
