import { readNatsStatus } from '@tocsin/bus';
import type { ClusterNode } from '@tocsin/cluster';
import type { CheckResult, Finding } from '@tocsin/model';
import { messageOf, withTimeout } from '@tocsin/runtime';
import { readClickHouseStatus } from '@tocsin/storage';
import { checkClickHouse } from './clickhouse.ts';
import { error } from './findings.ts';
import { checkNats } from './nats.ts';
import {
  checkActivities,
  checkCertificates,
  checkClocks,
  checkContact,
  checkDisks,
  checkLag,
  type ServiceStatus,
} from './services.ts';

const BACKEND_TIMEOUT_MS = 10_000;

/** Checks a running installation from one of its servers. */
export class Doctor {
  /** `lastContactOf` says when any server last heard a proxy, in Unix seconds, or 0 for never. */
  constructor(
    private readonly node: ClusterNode,
    private readonly lastContactOf: (proxyid: number) => number,
  ) {}

  async checkAll(): Promise<CheckResult[]> {
    const backends = await this.#checkBackends();
    const now = Date.now() / 1000;
    const services = this.#services(now);
    const proxies = [...this.node.config.tables.proxy.all()];
    const ofServices = (check: (service: ServiceStatus, now: number) => Finding[]): Finding[] => {
      // All services may have found the same, as of NATS's certificate.
      const findings = services.flatMap((service) => check(service, now));
      return [...new Map(findings.map((finding) => [finding.message, finding])).values()];
    };
    return [
      ...backends,
      { name: 'Services', findings: [...this.#checkPartitions(), ...ofServices(checkActivities)] },
      { name: 'Proxies', findings: proxies.flatMap(({ id, name }) => checkContact(name, this.lastContactOf(id), now)) },
      { name: 'Clocks', findings: ofServices(checkClocks) },
      { name: 'Certificates', findings: ofServices(checkCertificates) },
      { name: 'Disks', findings: ofServices(checkDisks) },
      { name: 'Lag', findings: ofServices(checkLag) },
    ];
  }

  /** For the start of a server. Monitoring on an unsafe backend is better than none, so nothing stops the start. */
  async logBackendFindings(): Promise<void> {
    const { log } = this.node.bus.telemetry;
    for (const { findings } of await this.#checkBackends())
      for (const { severity, message, advice } of findings)
        log[severity === 'error' ? 'error' : 'warn'](`${message} ${advice}`);
  }

  #checkBackends(): Promise<CheckResult[]> {
    const { bus, storage } = this.node;
    return Promise.all([
      checkBackend('NATS', readNatsStatus(bus).then(checkNats)),
      checkBackend('ClickHouse', readClickHouseStatus(storage.database).then(checkClickHouse)),
    ]);
  }

  #checkPartitions(): Finding[] {
    const { membership, config } = this.node;
    const unowned = config.partitions - new Set(membership.members.flatMap(({ partitions }) => partitions)).size;
    if (unowned <= 0) return [];
    const message = `${unowned} of the ${config.partitions} partitions have no engine.`;
    return [error(message, 'They may be moving. If it lasts, read the logs of the servers and workers.')];
  }

  #services(now: number): ServiceStatus[] {
    const { membership, proxyHeartbeats, config } = this.node;
    return [
      ...membership.members.map(({ id, role, vitals }) => ({
        label: `the ${role} ${id}`,
        metrics: vitals.figures,
        heardAt: now,
      })),
      ...Array.from(proxyHeartbeats.latest, ([proxyid, { vitals, receivedAt }]) => ({
        label: `the proxy ${config.tables.proxy.get(proxyid).name}`,
        metrics: vitals.figures,
        heardAt: receivedAt,
      })),
    ];
  }
}

async function checkBackend(name: string, checking: Promise<Finding[]>): Promise<CheckResult> {
  const findings = await withTimeout(BACKEND_TIMEOUT_MS, name, checking).catch((cause: unknown) => [
    error(
      `${name} could not be checked: ${messageOf(cause)}.`,
      'See that it runs, and that this server may read its state.',
    ),
  ]);
  return { name, findings };
}
