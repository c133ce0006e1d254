import { createSecureContext } from 'node:tls';
import { StartupError } from './errors.ts';

/** Returns whether the flags `PREFIX-cert` and `PREFIX-key` are given. Throws if only one is, or they do not match. */
export function checkKeyPair(prefix: string, cert: string | undefined, key: string | undefined): boolean {
  if ((cert === undefined) !== (key === undefined))
    throw new StartupError(`${prefix}-cert and ${prefix}-key must be given together.`);
  try {
    return cert !== undefined && Boolean(createSecureContext({ cert, key }));
  } catch {
    throw new StartupError(`${prefix}-key is not the key of ${prefix}-cert, or it needs a passphrase.`);
  }
}
