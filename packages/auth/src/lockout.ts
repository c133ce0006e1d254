import { LRUCache } from 'lru-cache';

export const LOCKOUT_SECONDS = 30;
const MAX_FAILURES_PER_ADDRESS = 5;
const MAX_FAILURES_FROM_ALL_ADDRESSES = 50;
const MAX_COUNTERS = 100_000;

interface Failures {
  readonly count: number;
  readonly lastAtMs: number;
}

/** Locks a username after too many failed logins in a row: for one address, or after many more, for all addresses. */
export class Lockout {
  // `max` would allocate all entries up front.
  readonly #failures = new LRUCache<string, Failures>({ maxSize: MAX_COUNTERS, sizeCalculation: () => 1 });

  isLocked(username: string, address: string): boolean {
    return countersOf(username, address).some(({ key, limit }) => {
      const failures = this.#failures.peek(key);
      return (
        failures !== undefined && failures.count >= limit && Date.now() < failures.lastAtMs + LOCKOUT_SECONDS * 1000
      );
    });
  }

  recordFailure(username: string, address: string): void {
    for (const { key } of countersOf(username, address)) {
      const count = (this.#failures.peek(key)?.count ?? 0) + 1;
      this.#failures.set(key, { count, lastAtMs: Date.now() });
    }
  }

  recordSuccess(username: string, address: string): void {
    for (const { key } of countersOf(username, address)) this.#failures.delete(key);
  }
}

function countersOf(username: string, address: string): { key: string; limit: number }[] {
  return [
    { key: `${address} ${username}`, limit: MAX_FAILURES_PER_ADDRESS },
    { key: `* ${username}`, limit: MAX_FAILURES_FROM_ALL_ADDRESSES },
  ];
}
