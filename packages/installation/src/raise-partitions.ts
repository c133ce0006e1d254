import type { ClusterNode } from '@tocsin/cluster';
import { systemOrigin } from '@tocsin/config';
import { BackgroundJob } from '@tocsin/service';

const JOB = { activity: 'raising the partitions', everyMs: 5000 };

/**
 * Raises the number of partitions to `--partitions`, as soon as every member can split its own. The engines do the
 * rest. Returns a function that stops the waiting.
 */
export function raisePartitions({ config, membership, bus }: ClusterNode, wanted = config.partitions): () => unknown {
  const { log } = bus.telemetry;
  const canRaiseFrom = (present: number): boolean => wanted > present && wanted % present === 0;
  const present = config.partitions;
  if (!canRaiseFrom(present)) {
    if (wanted !== present)
      log.warn(`--partitions ${wanted} is ignored: there are ${present}, which can only be raised to a multiple`);
    return () => {};
  }

  if (!membership.allAreCurrent) log.warn(`--partitions ${wanted} waits until all servers and workers are upgraded`);
  const job = new BackgroundJob(bus.telemetry, JOB, async () => {
    if (!membership.allAreCurrent || !canRaiseFrom(config.partitions)) return;
    await config.write(systemOrigin('--partitions'), (transaction) => {
      // Another server may have been first.
      if (canRaiseFrom(config.partitions)) transaction.update('installation', 1, { splitPartitions: wanted });
    });
    log.info({ from: present, to: config.partitions }, 'the partitions are raised');
  });
  return () => job.stop();
}
