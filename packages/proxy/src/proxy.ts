import { join } from 'node:path';
import { Bus, type BusOptions, proxySubjects, proxyUser, sourceOf, Uplink } from '@tocsin/bus';
import {
  bindListeners,
  Collector,
  type CollectorOptions,
  type Listeners,
  ProxyConfigCache,
  proxyStats,
} from '@tocsin/collector';
import { VERSION } from '@tocsin/model';
import { type Address, sleep } from '@tocsin/runtime';
import { BackgroundJob, serveHttp, type Service } from '@tocsin/service';

export interface ProxyOptions extends CollectorOptions {
  readonly http: Address;

  readonly name: string;
  /** Absent where NATS asks for none. */
  readonly secret?: string;
  readonly nats: Pick<BusOptions, 'url' | 'ca'>;
}

const REPORT_MS = 2000;
const REPORTED_DROPS = 20;
const LINK_PATIENCE_MS = 15_000;

/** Resolves once the proxy collects, which takes NATS only if it has never had its configuration. */
export async function startProxy(
  service: Service,
  options: ProxyOptions,
): Promise<{ http: Address } & Pick<Listeners, 'addresses'>> {
  const { telemetry, signal } = service;
  const http = await serveHttp(service, options);
  const listeners = await bindListeners(service, options);
  const plans = await ProxyConfigCache.open(service, join(options.data, 'configuration'));

  let bus: Bus | undefined;
  service.onDrain('NATS', () => bus?.close());
  const uplink = connect(service, options).then((connected) => {
    const link = new Uplink((bus = connected), sourceOf(options.name));
    plans.follow(link, options.secret ?? '');
    return link;
  });
  // Connecting fails only when the service stops.
  uplink.catch(() => {});
  while (plans.revision === 0) {
    await sleep(50, signal);
    signal.throwIfAborted();
  }

  const facts = proxyStats(telemetry, plans, () => collector.scheduler);
  const collector: Collector = await Collector.start(service, options, { plans, listeners, facts });
  telemetry.rate('values_per_second', 'values_collected_total');
  telemetry.metric('hosts', () => facts.counts().hosts, 'when scraped');
  telemetry.metric('items', () => facts.counts().items, 'when scraped');
  telemetry.metric('items_unsupported', () => facts.counts().unsupported, 'when scraped');
  uplink.then((link) => deliver(service, collector, link, options.name)).catch(() => {});
  return { http, addresses: listeners.addresses };
}

function connect({ telemetry, signal }: Service, { name, secret, nats }: ProxyOptions): Promise<Bus> {
  const credentials = secret === undefined ? {} : { user: proxyUser(name), password: secret };
  const inboxPrefix = proxySubjects(sourceOf(name)).inbox;
  return Bus.connect({ ...nats, ...credentials, inboxPrefix, patienceMs: LINK_PATIENCE_MS }, telemetry, signal);
}

function deliver(service: Service, collector: Collector, uplink: Uplink, name: string): void {
  const { telemetry } = service;
  collector.shipOver(uplink.bus, sourceOf(name));
  service.onDrain(
    'orders',
    uplink.onOrder((order) => collector.carryOut(order)),
  );
  const reporting = new BackgroundJob(telemetry, { activity: 'reporting', everyMs: REPORT_MS }, async () => {
    const drops = telemetry.drops.recent.slice(-REPORTED_DROPS);
    uplink.report({ ...collector.report(), version: VERSION, vitals: telemetry.snapshot(), drops });
  });
  service.onDrain('reporting', () => reporting.stop());
}
