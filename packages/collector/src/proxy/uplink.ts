import { Bus, type BusOptions, proxySubjects, proxyUser, ServerChannel, sourceOf } from '@tocsin/bus';
import { VERSION } from '@tocsin/model';
import { BackgroundJob, type Service } from '@tocsin/service';
import type { Collector } from '../collector.ts';

export interface UplinkOptions {
  /** The name of the proxy. */
  readonly name: string;
  /** The secret from the enrolment token. Absent if NATS requires no authentication. */
  readonly secret?: string;
  readonly nats: Pick<BusOptions, 'url' | 'ca'>;
}

const HEARTBEAT_MS = 2000;
const DROPS_PER_HEARTBEAT = 20;
/** The link from a site may be slow, so a proxy waits this long before it considers the connection dead. */
const LINK_TIMEOUT_MS = 15_000;

/** Connects a proxy to NATS with its own credentials. Keeps trying, and rejects only when the service stops. */
export async function connectUplink(service: Service, { name, secret, nats }: UplinkOptions): Promise<ServerChannel> {
  const source = sourceOf(name);
  const credentials = secret === undefined ? {} : { user: proxyUser(name), password: secret };
  const options = { ...nats, ...credentials, inboxPrefix: proxySubjects(source).inbox, idleTimeoutMs: LINK_TIMEOUT_MS };
  // Registered before connecting, so that the connection is closed only after the collector has drained.
  let bus: Bus | undefined;
  service.onDrain('NATS', () => bus?.close());
  bus = await Bus.connect(options, service.telemetry, service.signal);
  return new ServerChannel(bus, source);
}

/** Starts to ship the collector's values, run the servers' tasks and send heartbeats over the uplink. */
export function attachCollector(
  service: Service,
  collector: Collector,
  uplink: ServerChannel,
  proxyName: string,
): void {
  const { telemetry } = service;
  collector.startShipping(uplink.bus, sourceOf(proxyName));
  const unsubscribe = uplink.onTask((task) => collector.runTask(task));
  service.onDrain('remote tasks', unsubscribe);
  const heartbeats = new BackgroundJob(telemetry, { activity: 'reporting', everyMs: HEARTBEAT_MS }, async () => {
    const drops = telemetry.drops.recent.slice(-DROPS_PER_HEARTBEAT);
    uplink.sendHeartbeat({ ...collector.heartbeatFields(), version: VERSION, vitals: telemetry.snapshot(), drops });
  });
  service.onDrain('heartbeats', () => heartbeats.stop());
}
