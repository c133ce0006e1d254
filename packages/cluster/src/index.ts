export { type Backends, ClusterNode } from './cluster-node.ts';
