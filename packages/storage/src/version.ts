import { StartupError } from '@tocsin/runtime';

/** Before 25.6, a TTL is counted in 32 bits. The first release stored open problems to expire in 2149, which wraps around. */
const OLDEST = { year: 25, month: 6 };

/** `server` is the subject of the message, such as "ClickHouse". */
export function requireVersion(server: string, version: string): void {
  const [year = 0, month = 0] = version.split('.').map(Number);
  if (year > OLDEST.year || (year === OLDEST.year && month >= OLDEST.month)) return;
  throw new StartupError(
    `${server} has the version ${version}, and Tocsin needs ${OLDEST.year}.${OLDEST.month} or newer. ` +
      'An older one deletes open problems and alerts too early.',
  );
}
