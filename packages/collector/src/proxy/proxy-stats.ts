import type { CollectionPlan } from '@tocsin/model';
import type { Telemetry } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import { ClusterMetrics, countLate } from '../internal/cluster-metrics.ts';
import type { InternalStats } from '../internal/items.ts';
import type { Scheduler } from '../scheduler/scheduler.ts';
import type { ProxyConfigCache } from './proxy-config-cache.ts';

/** On a host behind a proxy, internal items describe that proxy. */
export function proxyStats(telemetry: Telemetry, config: ProxyConfigCache, scheduler: () => Scheduler): InternalStats {
  const hostCounts = ({ hostid, checks }: CollectionPlan): ReturnType<InternalStats['hostCounts']> => ({
    items: sum(checks, ({ enabled }) => Number(enabled)),
    unsupported: config.unsupported.get(hostid) ?? 0,
  });
  return {
    startedAt: telemetry.startedAt,
    metrics: () => new ClusterMetrics([{ vitals: telemetry.snapshot() }]),
    countLate: (from, to) => countLate(scheduler().queue(), from, to),
    counts() {
      const hosts = Array.from(config.hostids(), (hostid) => config.planById(hostid)!)
        .filter(({ enabled }) => enabled)
        .map(hostCounts);
      return {
        hosts: hosts.length,
        items: sum(hosts, ({ items }) => items),
        unsupported: sum(hosts, ({ unsupported }) => unsupported),
      };
    },
    hostCounts,
  };
}
