import type { Context } from '@tocsin/api';
import type { ClusterNode } from '@tocsin/cluster';

/** The latest dropped values of every server, worker and proxy. */
export function recentDrops({ bus, config, membership, sites }: ClusterNode): ReturnType<Context['drops']> {
  const services = [
    ...membership.members.map(
      ({ id, drops }) => [id, id === membership.id ? bus.telemetry.drops.recent : drops] as const,
    ),
    ...Array.from(sites.latest, ([id, { drops }]) => [`proxy ${config.tables.proxy.get(id).name}`, drops] as const),
  ];
  return services.flatMap(([service, drops]) => drops.map((drop) => ({ ...drop, service })));
}
