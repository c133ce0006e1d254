import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '@tocsin/runtime';
import type { Logger } from '@tocsin/telemetry';
import type { QuarantinedValue } from './step-job.ts';

const MAX_FILES = 20;

/** Saves a quarantined value as a JSON file, for an operator to examine or send again. The newest files are kept. */
export async function saveQuarantined(folder: string, quarantined: QuarantinedValue, log: Logger): Promise<void> {
  const { host, key, itemid, reason } = quarantined;
  const file = join(folder, `${Date.now()}-${itemid}.json`);
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFile(file, JSON.stringify(quarantined), { mode: 0o600 });
    log.error({ host, key, file }, reason);
    for (const name of (await readdir(folder)).sort().slice(0, -MAX_FILES)) await rm(join(folder, name));
  } catch (error) {
    log.error({ host, key, cause: messageOf(error) }, 'a quarantined value could not be saved');
  }
}
