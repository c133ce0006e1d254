import type { Heartbeat } from '@tocsin/bus';
import { DAY, type Finding, formatTime } from '@tocsin/model';
import { checkClock, checkSpace, error, formatDuration, warning } from './findings.ts';

/** A server, worker or proxy, as its last heartbeat shows it. */
export interface ServiceStatus {
  /** Such as "the proxy berlin". */
  readonly label: string;
  /** A released proxy lacks the newer metrics. */
  readonly metrics: Heartbeat['vitals']['figures'];
  /** When the heartbeat came, in Unix seconds. */
  readonly heardAt: number;
}

const EXPIRES_SOON_SECONDS = 30 * DAY;
const MAX_LAG_SECONDS = 30;
const SILENT_AFTER_SECONDS = 15;

const capitalise = (text: string): string => text[0]!.toUpperCase() + text.slice(1);
const byLabel = (metric: number | Readonly<Record<string, number>> | undefined): [string, number][] =>
  Object.entries(metric ?? {});

export function checkClocks({ label, metrics, heardAt }: ServiceStatus): Finding[] {
  return metrics.time_seconds === undefined ? [] : checkClock(label, Number(metrics.time_seconds) - heardAt);
}

export function checkCertificates({ label, metrics }: ServiceStatus, now: number): Finding[] {
  return byLabel(metrics.certificate_expiry_time_seconds).flatMap(([name, expiry]) => {
    if (expiry - now > EXPIRES_SOON_SECONDS) return [];
    const date = formatTime(expiry, '%F');
    const isNats = name === 'NATS';
    const certificate = isNats ? 'The certificate of NATS' : `The certificate in ${name} of ${label}`;
    const advice = isNats ? 'Renew it, and reload NATS.' : 'Renew it, and restart the service.';
    return expiry < now
      ? error(`${certificate} expired on ${date}.`, advice)
      : warning(`${certificate} expires on ${date}.`, advice);
  });
}

export function checkDisks({ label, metrics }: ServiceStatus): Finding[] {
  const diskBytes = Number(metrics.disk_bytes ?? 0);
  return [
    ...checkSpace(
      `The disk of ${label}`,
      diskBytes - Number(metrics.disk_free_bytes ?? 0),
      diskBytes,
      'Free some space. On a full disk, values are refused.',
    ),
    ...checkSpace(
      `The disk buffer of ${label}`,
      Number(metrics.buffer_bytes ?? 0),
      Number(metrics.buffer_limit_bytes ?? 0),
      'Check its link to NATS, or raise --buffer-size. A full buffer drops its oldest values.',
    ),
  ];
}

export function checkLag({ label, metrics }: ServiceStatus): Finding[] {
  const longest = (metric: 'partition_lag_seconds' | 'probe_delay_seconds'): number =>
    Math.max(0, ...byLabel(metrics[metric]).map(([, seconds]) => seconds));
  const findings: Finding[] = [];
  if (longest('partition_lag_seconds') > MAX_LAG_SECONDS) {
    findings.push(
      error(
        `A partition of ${label} is ${formatDuration(longest('partition_lag_seconds'))} behind.`,
        'If the engines are busy, add a worker. Otherwise check ClickHouse.',
      ),
    );
  }
  if (longest('probe_delay_seconds') > MAX_LAG_SECONDS) {
    findings.push(
      error(
        `Alerts are late: the probe of ${label} has taken ${formatDuration(longest('probe_delay_seconds'))}.`,
        'The busy rates on the page "Cluster health" show which stage is slow.',
      ),
    );
  }
  return findings;
}

export function checkActivities({ label, metrics }: ServiceStatus): Finding[] {
  return byLabel(metrics.failing).map(([activity]) =>
    error(`${capitalise(label)} is failing at ${activity}.`, 'Its log has the cause.'),
  );
}

/** `heardAt` is 0 for a proxy that has never connected. */
export function checkContact(name: string, heardAt: number, now: number): Finding[] {
  if (heardAt === 0) return [warning(`The proxy ${name} has not connected.`, 'Start it with its token.')];
  if (now - heardAt <= SILENT_AFTER_SECONDS) return [];
  const message = `The proxy ${name} has been silent for ${formatDuration(now - heardAt)}.`;
  return [error(message, 'Check that it runs, and reaches NATS. It buffers values meanwhile.')];
}
