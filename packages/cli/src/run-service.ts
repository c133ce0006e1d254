import { X509Certificate } from 'node:crypto';
import { setFlagsFromString } from 'node:v8';
import { speedUpSockets, trustAuthorities } from '@tocsin/runtime';
import type { Service } from '@tocsin/service';
import type { LogOptions } from '@tocsin/telemetry';
import { printError } from './run.ts';

export interface ServiceOptions extends LogOptions {
  readonly drainTimeout: number;
  readonly caCerts?: string;
}

/** The options that hold a certificate in PEM, with their flags. */
const CERTIFICATE_FLAGS = {
  tlsCert: '--tls-cert',
  natsCa: '--nats-ca',
  agentCa: '--agent-ca',
  agentCert: '--agent-cert',
};
type Certificates = Readonly<Partial<Record<keyof typeof CERTIFICATE_FLAGS, string>>>;

/** Starts a service, prints what `start` returns, and on SIGTERM or Ctrl-C drains it and exits. */
export async function runService(
  role: Service['role'],
  options: ServiceOptions & Certificates,
  start: (service: Service) => Promise<string>,
): Promise<never> {
  // By default V8 lets a heap grow fourfold before it collects, and then garbage decides how much memory a service needs.
  setFlagsFromString('--heap-growing-percent=50');
  // Waking four more threads for each small collection costs more CPU than it saves time.
  setFlagsFromString('--no-parallel-scavenge');
  speedUpSockets();
  const service = await createService(role, options);
  const { signal, telemetry } = service;
  const stopped = new Promise((resolve) => signal.addEventListener('abort', resolve));
  for (const name of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(name, () => service.stop());
  // A closed terminal or pipe is no reason to stop monitoring.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  let exitCode = 0;
  try {
    if (options.caCerts) trustAuthorities(options.caCerts);
    watchCertificates(service, options);
    const banner = await Promise.race([start(service), stopped]);
    if (typeof banner === 'string') {
      service.phase = 'running';
      process.stdout.write(banner);
      await stopped;
    }
    telemetry.log.info('stopping');
  } catch (error) {
    if (!signal.aborted) {
      exitCode = 1;
      printError(error);
    }
  }
  await service.drain(options.drainTimeout * 1000);
  process.exit(service.failure === undefined ? exitCode : 1);
}

function watchCertificates({ telemetry }: Service, certificates: Certificates): void {
  for (const [option, flag] of Object.entries(CERTIFICATE_FLAGS)) {
    const pem = certificates[option as keyof Certificates];
    if (pem !== undefined) telemetry.watchCertificate(flag, new X509Certificate(pem).validTo);
  }
}

/** Loads the libraries for logs and metrics, which the one-shot commands do without. */
async function createService(role: Service['role'], options: LogOptions): Promise<Service> {
  const [{ Service }, { createLogger }] = await Promise.all([import('@tocsin/service'), import('@tocsin/telemetry')]);
  return new Service(role, createLogger(options));
}
