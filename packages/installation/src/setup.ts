import { randomBytes } from 'node:crypto';
import type { Alerting } from '@tocsin/alerting';
import { presentReplicas, ValueStream } from '@tocsin/bus';
import type { ClusterNode } from '@tocsin/cluster';
import { hashPassword, systemOrigin, type Transaction } from '@tocsin/config';
import { applyFiles, gatherFiles } from '@tocsin/import-export';
import { Status, UserType } from '@tocsin/model';
import { range } from '@tocsin/utils';
import { createFirstConfiguration } from './first-configuration.ts';

export interface SetupOptions {
  /** Undefined leaves an existing installation as it is. */
  readonly partitions?: number;
  /** Undefined leaves an existing installation as it is. */
  readonly replicas?: number;
  readonly queueSize: number;
  readonly adminPassword?: string;
  readonly resetAdminPassword?: boolean;
}

const DEFAULT_PARTITIONS = 16;

const firstPartitions = (options: SetupOptions): number => options.partitions ?? DEFAULT_PARTITIONS;

/**
 * Creates whatever is missing in NATS. Any number of servers may do this at once. Returns the number of replicas with
 * which to create a bucket: NATS may be unable to place as many as `--replicas` asks for.
 */
export async function ensureStreams(
  { bus, config }: ClusterNode,
  alerting: Alerting,
  options: SetupOptions,
): Promise<number> {
  const { queueSize } = options;
  await config.journal.ensure(options.replicas ?? 1);
  const replicas = (await presentReplicas(bus)) ?? 1;
  for (const part of [alerting.journal, alerting.stateChanges]) await part.ensure(replicas);
  await Promise.all([config.journal.catchUp(), alerting.journal.catchUp()]);
  const streams = config.streams || firstPartitions(options);
  await Promise.all(
    range(streams).map((stream) => new ValueStream(bus, stream).ensure(replicas, Math.floor(queueSize / streams))),
  );
  return replicas;
}

/** Writes the first configuration. Returns Admin's password if it was generated here, since nobody else knows it. */
export async function install({ config }: ClusterNode, options: SetupOptions): Promise<string | undefined> {
  if (config.partitions > 0 && !options.resetAdminPassword) return undefined;
  const password = options.adminPassword || randomBytes(15).toString('base64url');
  const passwordHash = await hashPassword(password);
  const isSet = await config.write(systemOrigin('setup'), (transaction) => {
    const isNew = transaction.tables.installation.size === 0;
    if (isNew) createFirstConfiguration(transaction, firstPartitions(options), passwordHash);
    else if (options.resetAdminPassword) restoreAdmin(transaction, passwordHash);
    return isNew || options.resetAdminPassword;
  });
  return isSet && !options.adminPassword ? password : undefined;
}

/** Makes Admin an enabled super admin with this password, and creates the user if it was deleted. */
function restoreAdmin(transaction: Transaction, passwordHash: string): void {
  const { user, role, usergroup } = transaction.tables;
  const [admin] = user.where('username', 'Admin');
  const roleid =
    [...role.all()].find(({ readonly }) => readonly === 1)?.id ??
    transaction.create('role', { name: 'Restored super admin role', type: UserType.superAdmin, readonly: 1 });
  if (!admin) transaction.create('user', { username: 'Admin', passwordHash, roleid });
  else
    transaction.update('user', admin.id, {
      passwordHash,
      roleid,
      usrgrps: admin.usrgrps.filter((id) => usergroup.get(id).users_status === Status.enabled),
    });
}

/** Applies the folder of `--apply`. An error in it is reported, but must not keep monitoring from starting. */
export async function applyAtStart({ config, bus: { telemetry } }: ClusterNode, folder: string): Promise<void> {
  try {
    const request = { ...(await gatherFiles([folder], process.env)), source: 'start', prune: true };
    const { changes, warnings } = await applyFiles(config, request, systemOrigin('--apply'));
    telemetry.log.info({ folder, changes: changes.length }, 'the folder is applied');
    for (const warning of warnings) telemetry.log.warn(warning);
  } catch (error) {
    telemetry.failed('applying --apply', error);
  }
}
