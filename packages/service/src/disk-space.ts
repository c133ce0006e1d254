import { statfs } from 'node:fs/promises';
import { BackgroundJob } from './background-job.ts';
import type { Service } from './service.ts';

const JOB = { activity: 'measuring the disk', everyMs: 10_000 };

/** Keeps the metrics of the data folder's file system current. */
export function watchDiskSpace(service: Service, folder: string): void {
  const { telemetry } = service;
  let space = { free: 0, total: 0 };
  const job = new BackgroundJob(telemetry, JOB, async () => {
    const { bavail, blocks, bsize } = await statfs(folder);
    space = { free: bavail * bsize, total: blocks * bsize };
  });
  telemetry.metric('disk_free_bytes', () => space.free);
  telemetry.metric('disk_bytes', () => space.total);
  service.onDrain('measuring the disk', () => job.stop());
}
