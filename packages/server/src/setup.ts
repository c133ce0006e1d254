import { randomBytes } from 'node:crypto';
import type { Alerting } from '@tocsin/alerting';
import { ValueStream } from '@tocsin/bus';
import { hashPassword } from '@tocsin/config';
import { range } from '@tocsin/model';
import type { ClusterNode } from '@tocsin/worker';
import { createDefaultRegexps } from './default-regexps.ts';
import { createHealthHost } from './health-templates.ts';

export interface SetupOptions {
  readonly partitions: number;
  readonly replicas: number;
  readonly queueSize: number;
  readonly adminPassword?: string;
  readonly resetAdminPassword?: boolean;
}

export const AUTHOR = 'Tocsin';

/** Creates whatever is missing in NATS. Any number of servers may do this at once. */
export async function ensureStreams(
  { bus, config }: ClusterNode,
  alerting: Alerting,
  options: SetupOptions,
): Promise<void> {
  const { replicas, queueSize } = options;
  for (const part of [config.journal, alerting.journal, alerting.feed]) await part.ensure(replicas);
  await Promise.all([config.journal.catchUp(), alerting.journal.catchUp()]);
  const partitions = config.partitions || options.partitions;
  await Promise.all(
    range(partitions).map((partition) =>
      new ValueStream(bus, partition).ensure(replicas, Math.floor(queueSize / partitions)),
    ),
  );
}

/** Writes the first configuration. Returns Admin's password if it was made up here, since nobody else knows it. */
export async function install({ config }: ClusterNode, options: SetupOptions): Promise<string | undefined> {
  if (config.partitions > 0 && !options.resetAdminPassword) return undefined;
  const password = options.adminPassword || randomBytes(15).toString('base64url');
  const passwordHash = await hashPassword(password);
  const isSet = await config.write(AUTHOR, (transaction) => {
    const [admin] = transaction.tables.user.idsWhere('username', 'Admin');
    if (admin === undefined) transaction.create('user', { username: 'Admin', passwordHash });
    else if (options.resetAdminPassword) transaction.update('user', admin, { passwordHash });
    else return false;
    if (transaction.tables.installation.size === 0) {
      transaction.create('installation', { partitions: options.partitions, uuid: randomBytes(16).toString('hex') });
      createDefaultRegexps(transaction);
      createHealthHost(transaction, 'server', { host: 'Tocsin server' });
    }
    return true;
  });
  return isSet && !options.adminPassword ? password : undefined;
}
