import type { LoginChannel, LoginCounters, LoginFailures, LoginNotice } from '@tocsin/bus';
import { type ConfigStore, globalSettings } from '@tocsin/config';
import { parseDuration } from '@tocsin/model';
import { hashSecret } from '@tocsin/runtime';
import { LRUCache } from 'lru-cache';

/** All addresses together get this many times the attempts of one. */
const ALL_ADDRESSES_FACTOR = 10;
const ANY_ADDRESS = '*';
const MAX_COUNTERS = 100_000;
/** A server that starts gets this many of the newest counters, which fit in one NATS message. */
const MAX_HANDED_OVER = 5000;

/**
 * Locks a username after too many failed logins in a row: for one address, or after many more, for all addresses. Every
 * server counts the failures of all.
 */
export class Lockout {
  /** Resolves once this server has the counts from before its start. */
  readonly loaded: Promise<void>;
  // `max` would allocate all entries up front.
  readonly #failures = new LRUCache<string, LoginFailures>({ maxSize: MAX_COUNTERS, sizeCalculation: () => 1 });

  constructor(
    private readonly config: Pick<ConfigStore, 'tables'>,
    private readonly otherServers?: LoginChannel,
  ) {
    otherServers?.onNotice((notice) => this.#apply(notice));
    otherServers?.onServerJoin(() => void this.#load());
    this.loaded = this.#load();
  }

  isLocked(username: string, address: string): boolean {
    const { login_attempts: attempts, login_block: block } = globalSettings(this.config.tables);
    const hasReached = (from: string, limit: number): boolean => {
      const failures = this.failuresOf(username, from);
      return (
        failures !== undefined &&
        failures.count >= limit &&
        Date.now() < failures.lastAtMs + parseDuration(block)! * 1000
      );
    };
    return hasReached(address, attempts) || hasReached(ANY_ADDRESS, attempts * ALL_ADDRESSES_FACTOR);
  }

  failuresOf(username: string, address = ANY_ADDRESS): LoginFailures | undefined {
    return this.#failures.peek(this.#keyOf(username, address));
  }

  /** Resolves once the other servers have counted it. */
  recordFailure(username: string, address: string): Promise<void> {
    return this.#record({ kind: 'failed', keys: this.#keysOf(username, address), address });
  }

  async recordSuccess(username: string, address: string): Promise<void> {
    const keys = this.#keysOf(username, address);
    if (keys.some((key) => this.#failures.has(key))) await this.#record({ kind: 'succeeded', keys });
  }

  async #record(notice: LoginNotice): Promise<void> {
    this.#apply(notice);
    await this.otherServers?.notify(notice);
  }

  #apply(notice: LoginNotice): LoginCounters {
    if (notice.kind === 'started') return [...this.#failures.entries()].slice(0, MAX_HANDED_OVER).reverse();
    if (notice.kind === 'succeeded') for (const key of notice.keys) this.#failures.delete(key);
    if (notice.kind !== 'failed') return [];
    for (const key of notice.keys) {
      const count = (this.#failures.peek(key)?.count ?? 0) + 1;
      this.#failures.set(key, { count, lastAtMs: Date.now(), lastAddress: notice.address });
    }
    return [];
  }

  async #load(): Promise<void> {
    for (const [key, failures] of (await this.otherServers?.notify({ kind: 'started' })) ?? [])
      if (failures.count > (this.#failures.peek(key)?.count ?? 0)) this.#failures.set(key, failures);
  }

  #keysOf(username: string, address: string): string[] {
    return [address, ANY_ADDRESS].map((from) => this.#keyOf(username, from));
  }

  /**
   * `user.unblock` changes the user's keys, and so starts new counts on every server. Keys are hashed, because an
   * unknown username may be a password typed into the wrong field.
   */
  #keyOf(username: string, address: string): string {
    const [user] = this.config.tables.user.where('username', username);
    return hashSecret(`${address} ${user?.unblocks ?? 0} ${username}`);
  }
}
