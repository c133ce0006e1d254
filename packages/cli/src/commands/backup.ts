import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { readFile, rename, rm, stat } from 'node:fs/promises';
import { get, type IncomingMessage } from 'node:http';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { EmbeddedNatsOptions } from '@tocsin/embedded-nats';
import { BACKUP_ADDRESS_FILE, readBackup, restore } from '@tocsin/installation';
import { formatValue } from '@tocsin/model';
import { claimDataFolder, messageOf, StartupError } from '@tocsin/runtime';
import { Service } from '@tocsin/service';
import { createLogger } from '@tocsin/telemetry';
import type { ServiceOptions } from '../run-service.ts';
import { type BackendOptions, backendsOf } from './cluster.ts';
import { embeddedBackends } from './standalone.ts';

/** In place of a file's name. */
const STANDARD_STREAM = '-';

/** Reads a whole backup, and throws if it is damaged. */
async function verifyBackup(file: string): Promise<void> {
  for await (const record of readBackup(file)) void record;
}

/** Downloads a backup from the running server. */
export async function backup(file: string, { data }: { data: string }): Promise<string> {
  if (file === STANDARD_STREAM && process.stdout.isTTY)
    throw new StartupError(
      'a terminal would damage the backup. Redirect it to a file, and leave out -t in kubectl exec.',
    );
  const response = await readFile(join(data, BACKUP_ADDRESS_FILE), 'utf8')
    .then(async (url) => ((await once(get(url), 'response')) as [IncomingMessage])[0])
    .catch(() => undefined);
  if (response?.statusCode !== 200)
    throw new StartupError(
      `no server is running on the data folder ${resolve(data)}, or this user may not read it. Name it with --data.`,
    );
  try {
    if (file !== STANDARD_STREAM) return await saveBackup(response, file);
    await pipeline(response, process.stdout, { end: false });
    return '';
  } catch (error) {
    response.destroy();
    throw new StartupError(`the backup failed, and the server's log may say more: ${messageOf(error)}.`);
  }
}

/** The file gets its name only once it is complete and verified. */
async function saveBackup(response: IncomingMessage, file: string): Promise<string> {
  const partial = `${file}.partial`;
  try {
    await pipeline(response, createWriteStream(partial, { mode: 0o600, flush: true }));
    await verifyBackup(partial);
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
  return `Wrote ${file} (${formatValue((await stat(file)).size, 'B')}). It holds every secret, so keep it safe.\n`;
}

type RestoreOptions = ServiceOptions & EmbeddedNatsOptions & Partial<BackendOptions> & { replicas?: number };

export async function restoreFrom(file: string, options: RestoreOptions): Promise<string> {
  if ((options.nats === undefined) !== (options.clickhouse === undefined))
    throw new StartupError('--nats and --clickhouse must be given together.');
  const source = file === STANDARD_STREAM ? process.stdin : file;
  // Find any damage before writing anything. Standard input can be read only once.
  if (source === file) await verifyBackup(file);
  const service = new Service('server', createLogger(options));
  try {
    const backends =
      options.nats === undefined
        ? await embeddedBackends(service, { ...options, data: claimDataFolder(options.data) })
        : backendsOf(options as BackendOptions);
    if (options.nats !== undefined) service.onDrain('ClickHouse', () => backends.database.close());
    const standaloneData = options.nats === undefined ? options.data : undefined;
    return await restore(service, source, backends, options.replicas ?? 1, standaloneData);
  } finally {
    await service.drain(options.drainTimeout * 1000);
  }
}
