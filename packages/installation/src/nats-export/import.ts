import { type Bus, CONFIG_STREAM, exportIdOf, isClosed, StreamCopier, streamNames } from '@tocsin/bus';
import { messageOf, sleep, StartupError } from '@tocsin/runtime';
import { type ExportedStream, ExportFolder } from './folder.ts';

/** NATS gives up a stalled upload by then. Its cleaning up must not meet the next upload of that name. */
const UPLOAD_GIVEN_UP_MS = 10_000;

/**
 * Loads an export into a NATS, and opens the streams once all are there. What an earlier attempt has loaded is kept.
 * So are the originals in the NATS that was exported, which are then only opened again.
 */
export async function importStreams(bus: Bus, path: string): Promise<string> {
  const folder = new ExportFolder(path);
  try {
    // Servers wait for the configuration, so it comes last.
    const isConfig = ({ config }: ExportedStream): number => Number(config.name === CONFIG_STREAM);
    const streams = [...(await folder.verify())].sort((a, b) => isConfig(a) - isConfig(b));
    await refuseOtherStreams(bus, streams);
    let loaded = 0;
    for (const stream of streams) if (await loadStream(bus, stream, folder)) loaded++;
    for (const { config } of streams) await new StreamCopier(bus, config.name).open();
    const warning = await folder.markImported().then(
      () => '',
      () => `Delete ${path}: it is out of date now, and could not be marked so.\n`,
    );
    const summary =
      loaded === 0
        ? `This NATS had the ${streams.length} streams already. They are open again.\n`
        : `Imported ${streams.length} streams. Each has one replica until a server runs with --replicas.\n`;
    return summary + warning;
  } catch (error) {
    throw new StartupError(`cannot import ${path}: ${messageOf(error)}.`);
  }
}

async function refuseOtherStreams(bus: Bus, streams: readonly ExportedStream[]): Promise<void> {
  const names = await streamNames(bus);
  for (const stream of streams.filter(({ config }) => names.includes(config.name))) {
    const present = await new StreamCopier(bus, stream.config.name).describe();
    if (present && exportIdOf(present) !== exportIdOf(stream))
      throw new Error(`this NATS has another ${stream.config.name}. Import into one with empty store folders`);
  }
}

/** Returns false if the stream was there already. */
async function loadStream(bus: Bus, stream: ExportedStream, folder: ExportFolder): Promise<boolean> {
  const copier = new StreamCopier(bus, stream.config.name);
  const present = await copier.describe();
  // An open stream was complete when it was opened, and may have grown since.
  if (present && (!isClosed(present.config) || (await copier.matches(stream)))) return false;
  // After an interrupted upload, a cluster keeps the name taken, though it has no such stream.
  if ((await streamNames(bus)).includes(copier.name)) {
    await sleep(UPLOAD_GIVEN_UP_MS);
    await copier.delete();
  }
  await copier.upload(stream, (chunkBytes) => folder.readSnapshot(copier.name, chunkBytes));
  if (!(await copier.matches(stream))) throw new Error(`NATS has not loaded all of ${copier.name}`);
  return true;
}
