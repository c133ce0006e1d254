export { pollAgent, type Poller, type Pollers, type PollResult } from './polling/poller.ts';
export { Scheduler } from './polling/scheduler.ts';
export type { Plans, Sink } from './ports.ts';
export { TrapperListener } from './trapper/listener.ts';
export { requestHandler, type StatsSource } from './trapper/requests.ts';
export { answerInternal, type Facts, InternalError } from './internal/items.ts';
export { answerStats } from './internal/stats.ts';
export { countLate, Overview } from './internal/overview.ts';
