import { LRUCache } from 'lru-cache';
import type { OtherServers } from './other-servers.ts';

/** After this many requests in a row, a host is taken to send to this server alone. */
const REQUESTS_TO_SETTLE = 32;
const MAX_HOSTS = 200_000;

/**
 * Keeps a host's values in order when they come through several servers. Each server ships its own disk buffer, so a
 * sender's next request could overtake its last one. The reply therefore waits until the values are in JetStream, unless
 * their hosts send to this server alone.
 */
export class ValueOrder {
  /** By host, the requests that have come here since another server last had one. */
  readonly #requestsInARow = new LRUCache<number, number>({ maxSize: MAX_HOSTS, sizeCalculation: () => 1 });

  constructor(
    private readonly otherServers: Pick<OtherServers, 'exist' | 'on' | 'tellSoon'>,
    private readonly waitUntilShipped: (isUrgent: boolean) => Promise<void> | undefined,
  ) {
    otherServers.on('received', (hostids) => {
      for (const hostid of hostids) this.#requestsInARow.delete(hostid);
    });
  }

  get isAtRisk(): boolean {
    return this.otherServers.exist;
  }

  /** Call this when a request's values are on disk. Resolves when the sender may have its reply. */
  async beforeReply(hostids: Iterable<number>, isUrgent: boolean): Promise<void> {
    let mustWait = false;
    for (const hostid of hostids) {
      const requests = this.#requestsInARow.peek(hostid) ?? 0;
      if (requests >= REQUESTS_TO_SETTLE) continue;
      this.#requestsInARow.set(hostid, requests + 1);
      this.otherServers.tellSoon('received', hostid);
      mustWait = true;
    }
    if (mustWait) await this.waitUntilShipped(isUrgent);
  }
}
