export { type Backends, ClusterNode } from './cluster-node.ts';
export type { EngineOptions } from '@tocsin/engine';
export type { SiteReport } from './site-reports.ts';
export { startWorker, type WorkerOptions } from './worker.ts';
