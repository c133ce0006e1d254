import type { ApiContext } from '@tocsin/api';
import type { ClusterNode } from '@tocsin/cluster';

/** The latest dropped values of every server, worker and proxy. */
export function recentDrops({
  bus,
  config,
  membership,
  proxyHeartbeats,
}: ClusterNode): ReturnType<ApiContext['drops']> {
  const services = [
    ...membership.members.map(
      ({ id, drops }) => [id, id === membership.id ? bus.telemetry.drops.recent : drops] as const,
    ),
    ...Array.from(
      proxyHeartbeats.latest,
      ([id, { drops }]) => [`proxy ${config.tables.proxy.get(id).name}`, drops] as const,
    ),
  ];
  return services.flatMap(([service, drops]) => drops.map((drop) => ({ ...drop, service })));
}
