import { StartupError } from '@tocsin/runtime';
import { isOlderVersion } from '@tocsin/utils';

/** Before 25.6, a TTL is counted in 32 bits. The first release stored open problems to expire in 2149, which wraps around. */
const OLDEST = '25.6';

/** `server` is the subject of the message, such as "ClickHouse". */
export function requireVersion(server: string, version: string): void {
  if (!isOlderVersion(version, OLDEST)) return;
  throw new StartupError(
    `${server} has the version ${version}, and Tocsin needs ${OLDEST} or newer. ` +
      'An older one deletes open problems and alerts too early.',
  );
}
