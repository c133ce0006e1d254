import { join } from 'node:path';
import {
  attachCollector,
  bindListeners,
  Collector,
  type CollectorOptions,
  connectUplink,
  type Listeners,
  ProxyConfigCache,
  proxyStats,
  type UplinkOptions,
} from '@tocsin/collector';
import type { Address } from '@tocsin/runtime';
import { serveHttp, type Service } from '@tocsin/service';

export interface ProxyOptions extends CollectorOptions, UplinkOptions {
  readonly http: Address;
}

/** Resolves once the proxy is collecting. That needs NATS only if there is no configuration on disk yet. */
export async function startProxy(
  service: Service,
  options: ProxyOptions,
): Promise<{ http: Address } & Pick<Listeners, 'addresses'>> {
  const { telemetry } = service;
  const http = await serveHttp(service, options);
  const listeners = await bindListeners(service, options);
  const config = await ProxyConfigCache.open(service, join(options.data, 'configuration'));

  // Connecting is not awaited, so that the proxy collects during an outage. It fails only when the service stops.
  const connecting = connectUplink(service, options);
  connecting.then((uplink) => config.follow(uplink, options.secret ?? '')).catch(() => {});
  await config.waitUntilLoaded();

  const stats = proxyStats(telemetry, config, () => collector.scheduler);
  const collector: Collector = await Collector.start(service, options, { config, listeners, stats });
  telemetry.rate('values_per_second', 'values_collected_total');
  telemetry.metric('hosts', () => stats.counts().hosts, 'when scraped');
  telemetry.metric('items', () => stats.counts().items, 'when scraped');
  telemetry.metric('items_unsupported', () => stats.counts().unsupported, 'when scraped');
  connecting.then((uplink) => attachCollector(service, collector, uplink, options.name)).catch(() => {});
  return { http, addresses: listeners.addresses };
}
