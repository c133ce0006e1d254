export { type Backends, ClusterNode } from './cluster-node.ts';
export type { EngineOptions } from '@tocsin/engine';
