import { open, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** A new or renamed file survives a power cut only once its directory is synced too. */
export async function syncDirectory(directory: string): Promise<void> {
  const handle = await open(directory);
  await handle.sync().finally(() => handle.close());
}

/** Replaces a file atomically: after any crash it has the old content or the new. Only its owner can read it. */
export async function replaceFile(path: string, content: Uint8Array | string): Promise<void> {
  await writeFile(`${path}.new`, content, { mode: 0o600, flush: true });
  await rename(`${path}.new`, path);
  await syncDirectory(dirname(path));
}
