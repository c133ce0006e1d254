export { Collector, type CollectorOptions } from './collector.ts';
export { replaceFile } from './durable-file.ts';
export { type ProxyOptions, startProxy } from './proxy.ts';
export { bindListeners, type Listeners } from './listeners.ts';
