import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceFile } from '@tocsin/runtime';

/** The folder of nats-server within a standalone's data folder. */
export const natsFolderOf = (data: string): string => join(data, 'nats');

/** The file with the certificate and the key of the authority that every enrolment token trusts. */
export const authorityFileIn = (natsFolder: string): string => join(natsFolder, 'authority.pem');

/** Resolves with undefined unless the folder is that of a standalone that has been open to proxies. */
export async function readAuthority(data: string): Promise<string | undefined> {
  try {
    return await readFile(authorityFileIn(natsFolderOf(data)), 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

export async function writeAuthority(data: string, pem: string): Promise<void> {
  await replaceFile(authorityFileIn(natsFolderOf(data)), pem);
}
