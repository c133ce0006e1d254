import type { Alerting } from '@tocsin/alerting';
import type { ProxyStatus } from '@tocsin/api';
import type { ClusterNode } from '@tocsin/cluster';
import { systemOrigin } from '@tocsin/config';
import { createHealthHost } from '@tocsin/installation';
import type { Proxy } from '@tocsin/model';
import { BackgroundJob } from '@tocsin/service';
import { getOrCreate } from '@tocsin/utils';

/** A proxy that has had hosts for this long gets its health host even if it has never sent a heartbeat. */
const GRACE_MS = 60_000;
const SAVE_CONTACTS_MS = 30_000;

/** Tracks the status of proxies from their heartbeats, and creates the host that monitors each proxy. */
export class ProxyMonitor {
  readonly #hasHostsSince = new Map<number, number>();

  constructor(
    private readonly node: ClusterNode,
    private readonly alerting: Alerting,
  ) {
    const { telemetry } = node.bus;
    const byProxy = (read: (status: ProxyStatus) => number) => (): Record<string, number> =>
      Object.fromEntries(Array.from(node.config.tables.proxy.all(), ({ id, name }) => [name, read(this.statusOf(id))]));
    const secondsSinceContact = ({ lastaccess }: ProxyStatus): number =>
      Date.now() / 1000 - (lastaccess || telemetry.startedAt);
    telemetry.metric('proxy_last_contact_seconds', byProxy(secondsSinceContact), 'when scraped');
    telemetry.metric(
      'proxy_backlog_values',
      byProxy(({ backlog }) => backlog),
      'when scraped',
    );
  }

  statusOf(proxyid: number): ProxyStatus {
    const heartbeat = this.node.proxyHeartbeats.latest.get(proxyid);
    const lastaccess = Math.floor(heartbeat?.receivedAt ?? this.alerting.state.tables.contacts.get(proxyid) ?? 0);
    const deliveredThrough = heartbeat ? heartbeat.progress.deliveredThrough || heartbeat.progress.since : lastaccess;
    return {
      lastaccess,
      version: heartbeat?.version ?? '',
      backlog: Number(heartbeat?.vitals.figures.buffer_values) || 0,
      delay: lastaccess && Math.max(0, Math.floor(Date.now() / 1000 - deliveredThrough)),
    };
  }

  /** Runs the leader's jobs until the returned function is called. */
  lead(): () => Promise<unknown> {
    const { bus, proxyHeartbeats } = this.node;
    const jobs = [
      new BackgroundJob(bus.telemetry, { activity: 'watching proxies', everyMs: 2000 }, () => this.#addHealthHosts()),
      new BackgroundJob(bus.telemetry, { activity: 'noting contact with proxies', everyMs: SAVE_CONTACTS_MS }, () =>
        this.alerting.updateState((transaction) =>
          proxyHeartbeats.latest.forEach(({ receivedAt }, id) =>
            transaction.set('contacts', id, Math.max(Math.floor(receivedAt), transaction.get('contacts', id) ?? 0)),
          ),
        ),
      ),
    ];
    return () => Promise.all(jobs.map((job) => job.stop()));
  }

  async #addHealthHosts(): Promise<void> {
    const { config } = this.node;
    const due = [...config.tables.proxy.all()].filter((proxy) => this.#needsHealthHost(proxy));
    if (due.length === 0) return;
    await config.write(systemOrigin('watching proxies'), (transaction) => {
      const { proxy, host } = transaction.tables;
      for (const { id, name } of due.filter((candidate) => proxy.find(candidate.id)?.hadHealthHost === false)) {
        const wanted = `Tocsin proxy ${name}`;
        const isFree =
          wanted.length <= 128 && host.idsWhere('host', wanted).length + host.idsWhere('name', wanted).length === 0;
        const healthHostid = createHealthHost(transaction, 'proxy', {
          host: isFree ? wanted : `Tocsin proxy number ${id}`,
          proxyid: id,
        });
        transaction.update('proxy', id, { healthHostid, hadHealthHost: true });
      }
    });
    for (const { id } of due) this.#hasHostsSince.delete(id);
  }

  #needsHealthHost({ id, hadHealthHost }: Proxy): boolean {
    const { config, proxyHeartbeats } = this.node;
    if (hadHealthHost || proxyHeartbeats.latest.has(id)) return !hadHealthHost;
    const hasHosts = config.tables.host.idsWhere('proxyid', id).length > 0;
    return hasHosts && getOrCreate(this.#hasHostsSince, id, Date.now) < Date.now() - GRACE_MS;
  }
}
