import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { BusOptions } from '@tocsin/bus';
import { replaceFile } from '@tocsin/proxy';
import { pause, persist, type Service, StartupError } from '@tocsin/telemetry';
import { lockFile } from '../data-folder.ts';
import { findNatsServer, SHARED_CACHE } from './binary.ts';
import { NatsChild } from './child.ts';

export interface EmbeddedNatsOptions {
  readonly data: string;
  readonly natsServer?: string;
}

const USER = 'tocsin';
const PREDECESSOR_WAIT_MS = 30_000;

/** Runs nats-server as a child for as long as the service lives, and starts it again if it dies. */
export async function startEmbeddedNats(service: Service, options: EmbeddedNatsOptions): Promise<BusOptions> {
  const { telemetry, signal } = service;
  const directory = join(options.data, 'nats');
  const lockFd = await waitForLock(directory, signal);
  const program = await findNatsServer(options.natsServer, [SHARED_CACHE, directory]);
  const password = await passwordIn(directory);
  const configPath = join(directory, 'nats.conf');

  let child: NatsChild | undefined;
  const start = async (port: number): Promise<number> => {
    await replaceFile(configPath, JSON.stringify(configuration(directory, port, password), null, 2));
    child = new NatsChild(program, configPath, lockFd, telemetry.log);
    return child.ready;
  };
  service.onDrain('nats-server', () => child?.stop());
  const port = await start(-1);

  const supervise = async (): Promise<void> => {
    for (;;) {
      await child!.exited;
      signal.throwIfAborted();
      telemetry.log.error('nats-server has died, and is started again');
      await persist(telemetry, 'starting nats-server', signal, () => start(port));
    }
  };
  supervise().catch(() => {});
  return { url: `nats://127.0.0.1:${port}`, user: USER, password };
}

function configuration(directory: string, port: number, password: string): object {
  return {
    host: '127.0.0.1',
    port,
    // Each stream has a limit of its own. Without this one, they would have to fit the disk's free space in advance.
    jetstream: { store_dir: directory, sync_interval: 'always', max_file_store: 2 ** 50 },
    accounts: { TOCSIN: { jetstream: 'enabled', users: [{ user: USER, password }] } },
  };
}

/** After a `kill -9`, the previous run's server may still be shutting down. */
async function waitForLock(directory: string, signal: AbortSignal): Promise<number> {
  const lock = lockFile(directory);
  for (const deadline = Date.now() + PREDECESSOR_WAIT_MS; !lock.tryLock(); await pause(50, signal)) {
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
