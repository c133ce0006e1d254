import type { Finding } from '@tocsin/model';
import type { ClickHouseStatus } from '@tocsin/storage';
import { checkClock, checkSpace, error, formatDuration, warning } from './findings.ts';

const MAX_REPLICA_DELAY_SECONDS = 60;

export function checkClickHouse({ clockOffsetSeconds, disks, tables }: ClickHouseStatus): Finding[] {
  const diskAdvice = 'Give it more disk, or keep history for less time. Merges need free space too.';
  return [
    ...checkClock('ClickHouse', clockOffsetSeconds),
    ...disks.flatMap(({ name, freeBytes, totalBytes }) =>
      checkSpace(`ClickHouse's disk "${name}"`, totalBytes - freeBytes, totalBytes, diskAdvice),
    ),
    ...checkReplicas(tables),
  ];
}

/** Tables fail together, so each kind of fault is named once. */
function checkReplicas(tables: ClickHouseStatus['tables']): Finding[] {
  const findings: Finding[] = [];
  const readOnly = tables.find(({ isReadOnly }) => isReadOnly);
  if (readOnly) {
    findings.push(
      error(
        `ClickHouse's table ${readOnly.name} is read-only, so no history is written.`,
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
        'Start the others. Remove one that is gone for good with SYSTEM DROP REPLICA.',
      ),
    );
  }
  const delaySeconds = Math.max(0, ...tables.map((table) => table.delaySeconds));
  if (delaySeconds > MAX_REPLICA_DELAY_SECONDS) {
    findings.push(
      warning(
        `The ClickHouse replica that answers is ${formatDuration(delaySeconds)} behind.`,
        'Look into its system.replication_queue.',
      ),
    );
  }
  return findings;
}
