import type { Situation } from '@tocsin/alerting';
import { countLate, type Facts, Overview } from '@tocsin/checks';
import { sum } from '@tocsin/model';
import type { ClusterNode } from '@tocsin/worker';
import type { Census } from './census.ts';
import type { ProxyWatch } from './sites/proxy-watch.ts';

const NodeStatus = { standby: 0, active: 3 } as const;

/** On a host without a proxy, internal items describe all servers and workers together. */
export function clusterFacts(
  { membership, config }: ClusterNode,
  census: Census,
  status: Situation,
  proxies: ProxyWatch,
): Facts {
  return {
    get startedAt() {
      return membership.members[0]?.startedAt ?? Date.now() / 1000;
    },
    overview: () => new Overview(membership.members),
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
