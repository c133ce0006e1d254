import { randomBytes } from 'node:crypto';
import { readFile, statfs } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { accessConfiguration, type BusOptions, CLUSTER_USER, type Enrolment } from '@tocsin/bus';
import {
  type Address,
  formatAddress,
  lockFile,
  parseNatsUrls,
  replaceFile,
  sleep,
  StartupError,
} from '@tocsin/runtime';
import { retry, type Service } from '@tocsin/service';
import { natsFolderOf } from './authority-file.ts';
import { findNatsServer, SHARED_CACHE } from './binary.ts';
import { NatsChild } from './child.ts';
import { listenForProxies } from './proxy-listener.ts';

export interface EmbeddedNatsOptions {
  readonly data: string;
  readonly natsServer?: string;
  readonly sites?: Address;
  readonly sitesUrl?: string;
}

const MIN_FREE_BYTES = 32 * 1024 * 1024;
const LOCK_WAIT_MS = 30_000;

/** Runs nats-server as a child process for the life of the service, and restarts it if it exits. */
export async function startEmbeddedNats(
  service: Service,
  options: EmbeddedNatsOptions,
): Promise<{ nats: BusOptions; sites: Pick<Enrolment, 'url' | 'ca'> }> {
  const { telemetry, signal } = service;
  const directory = natsFolderOf(options.data);
  const lockFd = await waitForLock(directory, signal);
  const program = await findNatsServer(options.natsServer, [SHARED_CACHE, directory]);
  const password = await loadOrCreatePassword(directory);
  const configPath = join(directory, 'nats.conf');

  // -1 lets nats-server choose a free port. Restarts reuse the chosen port.
  let port = -1;
  const sites = await openToProxies(service, options, directory, () => Math.max(0, port));

  let child: NatsChild | undefined;
  const start = async (): Promise<number> => {
    await replaceFile(configPath, JSON.stringify(configuration(directory, port, password, sites?.file), null, 2));
    child = new NatsChild(program, configPath, lockFd, telemetry.log);
    return child.ready;
  };
  service.onDrain('nats-server', () => child?.stop());
  port = await start();

  const supervise = async (): Promise<void> => {
    for (;;) {
      const isDiskFull = await Promise.race([child!.exited.then(() => false), child!.diskFull.then(() => true)]);
      signal.throwIfAborted();
      if (isDiskFull) {
        await retry(telemetry, 'finding room on the disk', signal, () => requireFreeSpace(directory));
        await child!.stop();
      }
      telemetry.log.error(`nats-server has ${isDiskFull ? 'free disk space again' : 'died'}, and is being restarted`);
      await retry(telemetry, 'starting nats-server', signal, start);
    }
  };
  supervise().catch(() => {});
  const url = `nats://127.0.0.1:${port}`;
  return {
    nats: { url, user: CLUSTER_USER, password, isLocal: true },
    sites: sites ? { url: sites.url, ca: sites.ca } : {},
  };
}

async function requireFreeSpace(directory: string): Promise<void> {
  const { bavail: blocks, bsize: blockSize } = await statfs(directory);
  if (blocks * blockSize < MIN_FREE_BYTES) throw new Error(`the disk of ${directory} is full`);
}

async function openToProxies(
  service: Service,
  { sites, sitesUrl }: EmbeddedNatsOptions,
  directory: string,
  natsPort: () => number,
): Promise<{ url: string; ca: string; file: string } | undefined> {
  if (!sites && sitesUrl !== undefined) throw new StartupError('--sites-url needs --sites, the address to listen on.');
  if (!sites) return undefined;
  const { host, port } = await listenForProxies(service, sites, natsPort);
  const url =
    sitesUrl ?? `tls://${formatAddress({ host: ['0.0.0.0', '::'].includes(host) ? hostname() : host, port })}`;
  const names = parseNatsUrls('--sites-url', url).map((parsed) => parsed.hostname.replace(/^\[|\]$/g, ''));
  const { issueCertificate } = await import('./certificates.ts');
  return { url, ...(await issueCertificate(directory, [...new Set([...names, 'localhost', '127.0.0.1'])])) };
}

function configuration(directory: string, port: number, password: string, certificate?: string): object {
  return {
    host: '127.0.0.1',
    port,
    // Each stream has its own limit. Without a huge max_file_store, their sum would have to fit the free disk space.
    jetstream: { store_dir: directory, sync_interval: 'always', max_file_store: 2 ** 50 },
    ...accessConfiguration(password),
    ...(certificate && { tls: { cert_file: certificate, key_file: certificate, timeout: 10 }, allow_non_tls: true }),
  };
}

/** After a `kill -9`, the previous run's server may still be shutting down. */
async function waitForLock(directory: string, signal: AbortSignal): Promise<number> {
  const lock = lockFile(directory);
  const deadline = Date.now() + LOCK_WAIT_MS;
  while (!lock.tryLock()) {
    signal.throwIfAborted();
    if (Date.now() > deadline) throw new StartupError(`an earlier nats-server still uses ${directory}. Stop it first.`);
    await sleep(50, signal);
  }
  return lock.fd;
}

async function loadOrCreatePassword(directory: string): Promise<string> {
  const path = join(directory, 'password');
  const existing = (await readFile(path, 'utf8').catch(() => '')).trim();
  if (existing) return existing;
  const password = randomBytes(24).toString('hex');
  await replaceFile(path, password);
  return password;
}
