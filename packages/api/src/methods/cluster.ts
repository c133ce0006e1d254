import type { Heartbeat } from '@tocsin/bus';
import { adopt } from '@tocsin/config';
import { parseInput, schema, within } from '@tocsin/model';
import { z } from 'zod';
import { type Context, forSuperAdmins, forUsers, type Methods } from '../context.ts';

const adoptions = schema.filledList(
  z.strictObject({ kind: z.enum(['host', 'item', 'trigger', 'graph']), id: schema.id, prototypeid: schema.id }),
);

export function clusterMethods(context: Context): Methods {
  const { config, alerting } = context;
  const shown = ({ version, vitals, queue = [] }: Heartbeat): object => ({ version, ...vitals, queue });
  return {
    /** A page asks this often, and reads again only what has changed. */
    'apiinfo.changes': forUsers(() => ({ configuration: config.revision, events: alerting.status.version })),

    'cluster.get': forSuperAdmins(() => {
      const { members, leader, sites } = context.services();
      return {
        partitions: config.partitions,
        alerts: {
          waiting: alerting.status.ledgers.outbox.size,
          sent: alerting.status.marks.alertsSent,
          failed: alerting.status.marks.alertsFailed,
        },
        members: members.map((each) => ({
          id: each.id,
          role: each.role,
          threads: each.threads,
          partitions: each.partitions,
          started: each.startedAt,
          leads: each.id === leader,
          ...shown(each),
        })),
        proxies: Array.from(config.tables.proxy.all(), ({ id, name }) => ({
          proxyid: String(id),
          name,
          ...(sites.has(id) && shown(sites.get(id)!)),
          ...context.sites.standing(id),
        })),
      };
    }),

    /** Hands objects over to the prototypes that had made them on another system. */
    'discoveryrule.adopt': forSuperAdmins(async (params, { origin }) => {
      const all = parseInput(adoptions, params);
      await config.write(origin, (transaction) =>
        all.forEach(({ kind, id, prototypeid }, place) =>
          within(place, () => adopt(transaction, kind, id, prototypeid)),
        ),
      );
      return true;
    }),
  };
}
