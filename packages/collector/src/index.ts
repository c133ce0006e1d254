export { TimestampAllocator } from './buffer/timestamp-allocator.ts';
export { Collector, type CollectorOptions } from './collector.ts';
export type { CollectorConfig } from './collector-config.ts';
export { ClusterMetrics, countLate } from './internal/cluster-metrics.ts';
export type { InternalStats } from './internal/items.ts';
export { bindListeners, type Listeners } from './listeners.ts';
export { ProxyConfigCache } from './proxy/proxy-config-cache.ts';
export { proxyStats } from './proxy/proxy-stats.ts';
export { attachCollector, connectUplink, type UplinkOptions } from './proxy/uplink.ts';
