import { createHash } from 'node:crypto';

/** Hashes a secret that Tocsin generated. Such a secret is too long to guess, so a fast hash is enough. */
export function hashSecret(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}
