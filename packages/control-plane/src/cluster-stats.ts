import type { RuntimeState } from '@tocsin/alerting';
import type { ClusterNode } from '@tocsin/cluster';
import { ClusterMetrics, countLate, type InternalStats } from '@tocsin/collector';
import { sum } from '@tocsin/utils';
import type { ObjectCounts } from './object-counts.ts';
import type { ProxyMonitor } from './proxy-monitor.ts';

const NodeStatus = { standby: 0, active: 3 } as const;

/** On a host without a proxy, internal items describe all servers and workers together. */
export function clusterStats(
  { membership, config }: ClusterNode,
  census: ObjectCounts,
  status: RuntimeState,
  proxies: ProxyMonitor,
): InternalStats {
  return {
    get startedAt() {
      return membership.members[0]?.startedAt ?? Date.now() / 1000;
    },
    overview: () => new ClusterMetrics(membership.members),
    late: (from, to) => sum(membership.members, ({ queue = [] }) => countLate(queue, from, to)),
    counts: () => ({
      hosts: census.hostids.length,
      items: census.total('items'),
      triggers: census.total('triggers'),
      unsupported: census.unsupported,
    }),
    host: ({ hostid }) => ({
      items: census.ofHost(hostid).items,
      unsupported: census.unsupportedByHost.get(hostid) ?? 0,
    }),
    interfaceError: (interfaceid) => status.ledgers.interfaces.get(interfaceid)?.error,
    cluster: {
      failedAlerts: () => status.marks.alertsFailed,
      proxies: () => Array.from(config.tables.proxy.all(), ({ id, name }) => ({ name, ...proxies.standing(id) })),
      nodes: () =>
        membership.members.map(({ id, role, threads, partitions }) => ({
          id,
          name: id,
          role,
          threads,
          partitions,
          status: id === membership.servers[0]?.id ? NodeStatus.active : NodeStatus.standby,
        })),
    },
  };
}
