export { Engine, type EngineOptions } from './engine.ts';
export { AdHocEvaluator } from './history/ad-hoc-evaluator.ts';
export { prepareBacktest } from './history/backtest.ts';
export { InMemoryHistory } from './history/in-memory-history.ts';
export { Simulation } from './history/simulation.ts';
export { buildHostPlan } from './plans/host-plans.ts';
