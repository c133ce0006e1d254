import { mkdirSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { messageOf, StartupError } from './errors.ts';

// Pinned to 1.4: version 1.6 crashes Node 20 on load.
const { tryLock } = createRequire(import.meta.url)('fs-native-extensions') as { tryLock: (fd: number) => boolean };

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  EEXIST: 'it is a file',
  ENOTDIR: 'a part of its path is a file',
  ENOENT: 'it cannot be created',
  ENOSPC: 'the disk is full',
};

/** A lock that the OS releases when the last process with this descriptor ends, however that process ends. */
export function lockFile(directory: string): { fd: number; tryLock: () => boolean } {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const fd = openSync(join(directory, 'lock'), 'a', 0o600);
  return { fd, tryLock: () => tryLock(fd) };
}

/** Creates the data folder and locks it for the life of this process. Returns its absolute path. */
export function claimDataFolder(folder: string): string {
  const path = resolve(folder);
  let isLocked: boolean;
  try {
    isLocked = lockFile(path).tryLock();
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new StartupError(`cannot write to the data folder ${path}: ${cause}. Choose another with --data.`);
  }
  if (!isLocked)
    throw new StartupError(
      `the data folder ${path} is in use by another Tocsin. Stop that process, or choose another with --data.`,
    );
  return path;
}
