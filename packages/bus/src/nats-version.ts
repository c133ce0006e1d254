import { isOlderVersion } from '@tocsin/utils';

/** An older NATS ignores the header by which journals compare and set, and cannot read messages in batches. */
const OLDEST_NATS = '2.11';

/** Undefined if Tocsin can use this version of nats-server. */
export function natsVersionError(version: string): string | undefined {
  if (!isOlderVersion(version, OLDEST_NATS)) return undefined;
  return `NATS has the version ${version}, and Tocsin needs ${OLDEST_NATS} or newer.`;
}
