import { createHash } from 'node:crypto';

/** For a secret that Tocsin made up. It is too long to guess, so a fast hash does. */
export function hashSecret(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}
