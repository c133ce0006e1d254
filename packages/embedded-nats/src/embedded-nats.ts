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
import { findNatsServer, SHARED_CACHE } from './binary.ts';
import { NatsChild } from './child.ts';
import { openSiteGate } from './proxy-listener.ts';

export interface EmbeddedNatsOptions {
  readonly data: string;
  readonly natsServer?: string;
  readonly sites?: Address;
  readonly sitesUrl?: string;
}

const LEAST_ROOM_BYTES = 32 * 1024 * 1024;
const PREDECESSOR_WAIT_MS = 30_000;

/** Runs nats-server as a child for as long as the service lives, and starts it again if it dies. */
export async function startEmbeddedNats(
  service: Service,
  options: EmbeddedNatsOptions,
): Promise<{ nats: BusOptions; sites: Pick<Enrolment, 'url' | 'ca'> }> {
  const { telemetry, signal } = service;
  const directory = join(options.data, 'nats');
  const lockFd = await waitForLock(directory, signal);
  const program = await findNatsServer(options.natsServer, [SHARED_CACHE, directory]);
  const password = await passwordIn(directory);
  const configPath = join(directory, 'nats.conf');

  let port = -1;
  const sites = await openToSites(service, options, directory, () => Math.max(0, port));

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
      const isStarved = await Promise.race([child!.exited.then(() => false), child!.starved.then(() => true)]);
      signal.throwIfAborted();
      if (isStarved)
        await retry(telemetry, 'finding room on the disk', signal, () => requireRoom(directory)).then(() =>
          child!.stop(),
        );
      telemetry.log.error(`nats-server has ${isStarved ? 'room again' : 'died'}, and is started again`);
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

async function requireRoom(directory: string): Promise<void> {
  const { bavail: blocks, bsize: blockSize } = await statfs(directory);
  if (blocks * blockSize < LEAST_ROOM_BYTES) throw new Error(`the disk of ${directory} is full`);
}

async function openToSites(
  service: Service,
  { sites, sitesUrl }: EmbeddedNatsOptions,
  directory: string,
  natsPort: () => number,
): Promise<{ url: string; ca: string; file: string } | undefined> {
  if (!sites && sitesUrl !== undefined) throw new StartupError('--sites-url needs --sites, the address to listen on.');
  if (!sites) return undefined;
  const { host, port } = await openSiteGate(service, sites, natsPort);
  const url =
    sitesUrl ?? `tls://${formatAddress({ host: ['0.0.0.0', '::'].includes(host) ? hostname() : host, port })}`;
  const names = parseNatsUrls('--sites-url', url).map((each) => each.hostname.replace(/^\[|\]$/g, ''));
  const { certify } = await import('./certificates.ts');
  return { url, ...(await certify(directory, [...new Set([...names, 'localhost', '127.0.0.1'])])) };
}

function configuration(directory: string, port: number, password: string, certificate?: string): object {
  return {
    host: '127.0.0.1',
    port,
    // Each stream has a limit of its own. Without this one, they would have to fit the disk's free space in advance.
    jetstream: { store_dir: directory, sync_interval: 'always', max_file_store: 2 ** 50 },
    ...accessConfiguration(password),
    ...(certificate && { tls: { cert_file: certificate, key_file: certificate, timeout: 10 }, allow_non_tls: true }),
  };
}

/** After a `kill -9`, the previous run's server may still be shutting down. */
async function waitForLock(directory: string, signal: AbortSignal): Promise<number> {
  const lock = lockFile(directory);
  for (const deadline = Date.now() + PREDECESSOR_WAIT_MS; !lock.tryLock(); await sleep(50, signal)) {
    signal.throwIfAborted();
    if (Date.now() > deadline) throw new StartupError(`an earlier nats-server still uses ${directory}. Stop it first.`);
  }
  return lock.fd;
}

async function passwordIn(directory: string): Promise<string> {
  const path = join(directory, 'password');
  const existing = (await readFile(path, 'utf8').catch(() => '')).trim();
  if (existing) return existing;
  const password = randomBytes(24).toString('hex');
  await replaceFile(path, password);
  return password;
}
