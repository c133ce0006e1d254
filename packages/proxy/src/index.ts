export { Collector, type CollectorOptions } from './collector.ts';
export { replaceFile } from './durable-file.ts';
