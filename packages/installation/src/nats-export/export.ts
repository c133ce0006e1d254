import { randomUUID } from 'node:crypto';
import { type Bus, CONFIG_STREAM, isClosed, StreamCopier, streamNames } from '@tocsin/bus';
import { messageOf, StartupError } from '@tocsin/runtime';
import { type ExportedStream, ExportFolder } from './folder.ts';

const SNAPSHOT_ATTEMPTS = 3;

/**
 * Copies all streams into a folder, and leaves them closed: whatever this NATS acknowledged later would be lost. All
 * are closed before the first is copied, so the copies are of one moment, like the streams after a crash.
 */
export async function exportStreams(bus: Bus, path: string): Promise<string> {
  const folder = new ExportFolder(path);
  const closedHere: StreamCopier[] = [];
  try {
    const names = await streamNames(bus);
    if (!names.includes(CONFIG_STREAM)) throw new Error('this NATS has no installation of Tocsin');
    const copiers = names.map((name) => new StreamCopier(bus, name));
    await folder.begin();
    const exportId = randomUUID();
    for (const copier of copiers) if (await copier.close(exportId)) closedHere.push(copier);
    const streams: ExportedStream[] = [];
    for (const copier of copiers) streams.push(await exportStream(copier, folder));
    await folder.finish(streams);
    return (
      `Exported ${streams.length} streams to ${path}. It holds every secret, so keep it safe.\n` +
      'The streams are closed, and no alert is sent until you run "tocsin nats-import".\n'
    );
  } catch (error) {
    const reopened = await Promise.allSettled(closedHere.map((copier) => copier.open()));
    const isStillClosed = reopened.some(({ status }) => status === 'rejected');
    const advice = isStillClosed ? ' Some streams are still closed, so run this again.' : '';
    throw new StartupError(`cannot export to ${path}: ${messageOf(error)}.${advice}`);
  }
}

/** An engine may still free the beginning of a closed stream. A snapshot that has met with that is taken again. */
async function exportStream(copier: StreamCopier, folder: ExportFolder): Promise<ExportedStream> {
  for (let attempt = 1; attempt <= SNAPSHOT_ATTEMPTS; attempt++) {
    const before = (await copier.describe())!;
    const sha256 = await folder.writeSnapshot(copier.name, copier.download(before));
    const { config, state } = (await copier.describe())!;
    if (!isClosed(config)) throw new Error(`${copier.name} was opened meanwhile`);
    // The entries of a bucket expire all the time, which does no harm.
    const isIntact = config.max_age > 0 || state.messages === before.state.messages;
    if (isIntact && state.last_seq === before.state.last_seq) return { config, state, sha256 };
  }
  throw new Error(`${copier.name} keeps changing`);
}
