import type { Heartbeat } from '@tocsin/bus';
import { markAsDiscovered } from '@tocsin/config';
import { schema, within } from '@tocsin/model';
import { z } from 'zod';
import { type ApiContext, forSuperAdmins, forUsers, type Methods } from '../context.ts';
import { parseNonEmptyList } from '../request/lists.ts';

const adoption = z.strictObject({
  kind: z.enum(['host', 'item', 'trigger', 'graph']),
  id: schema.id,
  prototypeid: schema.id,
});

export function clusterMethods(context: ApiContext): Methods {
  const { config, alerting } = context;
  const formatHeartbeat = ({ version, vitals, queue = [] }: Heartbeat): object => ({ version, ...vitals, queue });
  return {
    /** The web page polls this, and reloads only what has changed. */
    'apiinfo.changes': forUsers(() => ({ configuration: config.revision, events: alerting.state.version })),

    'cluster.get': forSuperAdmins(() => {
      const services = context.services();
      const { members, leader } = services;
      const heartbeats = services.proxies;
      return {
        partitions: config.partitions,
        alerts: {
          waiting: alerting.state.tables.outbox.size,
          sent: alerting.state.counters.alertsSent,
          failed: alerting.state.counters.alertsFailed,
        },
        members: members.map((member) => ({
          id: member.id,
          role: member.role,
          threads: member.threads,
          partitions: member.partitions,
          started: member.startedAt,
          leads: member.id === leader,
          slow_itemids: member.slowItems?.map(({ itemid }) => String(itemid)) ?? [],
          ...formatHeartbeat(member),
        })),
        proxies: Array.from(config.tables.proxy.all(), ({ id, name }) => ({
          proxyid: String(id),
          name,
          ...(heartbeats.has(id) && formatHeartbeat(heartbeats.get(id)!)),
          ...context.proxies.statusOf(id),
        })),
      };
    }),

    'cluster.check': forSuperAdmins(() => context.checkInstallation()),

    /** Links migrated objects to the prototypes that created them in Zabbix. */
    'discoveryrule.adopt': forSuperAdmins(async (params, { origin }) => {
      const adoptions = await parseNonEmptyList(adoption, params);
      await config.write(origin, (transaction) =>
        adoptions.forEach(({ kind, id, prototypeid }, index) =>
          within(index, () => markAsDiscovered(transaction, kind, id, prototypeid)),
        ),
      );
      return true;
    }),
  };
}
