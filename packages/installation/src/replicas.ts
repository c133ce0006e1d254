import { type Bus, presentReplicas, setReplicas } from '@tocsin/bus';
import { BackgroundJob } from '@tocsin/service';

const JOB = { activity: 'replicating the streams', everyMs: 60_000 };

/**
 * Keeps every stream and bucket at `--replicas`, or without that flag at the number that the installation has. A
 * failure is reported and retried, and monitoring goes on. Returns a function that stops the job.
 */
export function keepReplicas(bus: Bus, wanted: number | undefined): () => unknown {
  // Only the first run lowers, so that servers with different flags do not undo each other's work for ever.
  let mayLower = wanted !== undefined;
  const job = new BackgroundJob(bus.telemetry, JOB, async () => {
    const replicas = wanted ?? (await presentReplicas(bus)) ?? 1;
    const changed = await setReplicas(bus, replicas, { mayLower });
    mayLower = false;
    if (changed.length > 0) bus.telemetry.log.info({ replicas, streams: changed.length }, 'the replicas have changed');
  });
  return () => job.stop();
}
