export { Engine, type EngineOptions } from './engine.ts';
export { backtest } from './past/backtest.ts';
export { Inquiry } from './past/inquiry.ts';
export { MemoryPast } from './past/memory-past.ts';
export { type Sample, Simulation } from './past/simulation.ts';
export { hostPlan } from './plans/host-plans.ts';
