import type { Finding } from '@tocsin/model';
import type { ClickHouseStatus } from '@tocsin/storage';
import { checkClock, checkSpace, error, formatDuration, warning } from './findings.ts';

const MAX_REPLICA_DELAY_SECONDS = 60;

const on = (address: string | undefined): string => (address === undefined ? '' : ` on ${address}`);

export function checkClickHouse({ clockOffsetSeconds, disks, tables, cluster }: ClickHouseStatus): Finding[] {
  const diskAdvice = 'Give it more disk, or keep history for less time. Merges need free space too.';
  return [
    ...checkClock('ClickHouse', clockOffsetSeconds),
    ...disks.flatMap(({ name, address, freeBytes, totalBytes }) =>
      checkSpace(`ClickHouse's disk "${name}"${on(address)}`, totalBytes - freeBytes, totalBytes, diskAdvice),
    ),
    ...(cluster ? checkCluster(cluster) : []),
    ...checkReplicas(tables),
  ];
}

function checkCluster(cluster: NonNullable<ClickHouseStatus['cluster']>): Finding[] {
  const { fault, isDistributed, silentNodes, silentShards, unusedShards } = cluster;
  const findings = [
    ...silentShards.map((shard) =>
      error(
        `No node of ClickHouse's shard ${shard} answers.`,
        'Start one. Until then, history is neither written nor read.',
      ),
    ),
    ...silentNodes.map((address) =>
      error(
        `The ClickHouse node ${address} does not answer.`,
        'Start it, and check that the other nodes reach that port.',
      ),
    ),
  ];
  if (fault !== undefined) {
    const consequence = isDistributed
      ? ''
      : ' Only the node that answers is used, so --clickhouse must stay with one replica.';
    findings.push(error(`ClickHouse's cluster is not set up safely.${consequence}`, fault));
  }
  if (unusedShards > 0) {
    findings.push(
      warning(
        `No rows go to ${unusedShards} of ClickHouse's shards, because the number of shards is fixed at the first start.`,
        'Remove what was added, or restore a backup into a new cluster.',
      ),
    );
  }
  return findings;
}

/** Tables fail together, so each kind of fault is named once. */
function checkReplicas(tables: ClickHouseStatus['tables']): Finding[] {
  const findings: Finding[] = [];
  const readOnly = tables.find(({ isReadOnly }) => isReadOnly);
  if (readOnly) {
    findings.push(
      error(
        `ClickHouse's table ${readOnly.name}${on(readOnly.address)} is read-only, and takes no rows.`,
        'Check that most Keeper nodes run, and that ClickHouse reaches them.',
      ),
    );
  }
  const incomplete = tables.find(
    ({ isReadOnly, replicas, activeReplicas }) => !isReadOnly && activeReplicas < replicas,
  );
  if (incomplete) {
    findings.push(
      error(
        `ClickHouse has ${incomplete.activeReplicas} of its ${incomplete.replicas} replicas running.`,
        `${effectOnWrites(incomplete)} Start the others. Remove one that is gone for good with SYSTEM DROP REPLICA.`,
      ),
    );
  }
  const [slowest] = tables.toSorted((a, b) => b.delaySeconds - a.delaySeconds);
  if (slowest && slowest.delaySeconds > MAX_REPLICA_DELAY_SECONDS) {
    findings.push(
      warning(
        `The ClickHouse replica${on(slowest.address)} is ${formatDuration(slowest.delaySeconds)} behind.`,
        'Look into its system.replication_queue.',
      ),
    );
  }
  return findings;
}

function effectOnWrites({ replicas, activeReplicas }: ClickHouseStatus['tables'][number]): string {
  if (replicas === 2) return 'New rows have only one copy.';
  return activeReplicas > replicas / 2 ? 'Writes go on.' : 'Writes wait for a majority.';
}
