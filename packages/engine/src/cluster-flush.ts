import type { Bus, Membership } from '@tocsin/bus';
import { coalesce, withTimeout } from '@tocsin/runtime';
import type { HistoryWriter } from './history-writer.ts';

const SUBJECT = 'tocsin.flush';
const FOR_READER = 'reader';
const WAIT_MS = 1500;
/** After an engine has not answered, readers wait only briefly for a while. A dead engine stays a member that long. */
const IMPATIENT = { waitMs: 100, forMs: 10_000 };
/** Longer than a lease, so that a second attempt no longer counts a dead engine. */
const BACKUP_WAIT_MS = 15_000;

/** Engines hold back their newest history rows. This has all engines of the cluster write them. */
export class ClusterFlush {
  #missedAt = -Infinity;

  constructor(
    private readonly bus: Bus,
    private readonly membership: Membership,
    private readonly writer: HistoryWriter,
  ) {}

  /** Starts to answer the other members. */
  serve(): void {
    this.bus.onMessage(SUBJECT, async (request) => {
      await (request.string() === FOR_READER ? this.writer.flushForReader() : this.writer.flush());
      request.respond();
    });
  }

  /** Resolves once the values that have been evaluated are in history. Slow engines are not waited for. */
  async all(): Promise<void> {
    await this.#askAll('', WAIT_MS);
  }

  /** Like `all`, but it waits for slow engines, and rejects if one does not answer. */
  async forBackup(): Promise<void> {
    if ((await this.#askAll('', BACKUP_WAIT_MS)) || (await this.#askAll('', BACKUP_WAIT_MS))) return;
    throw new Error('a server or worker cannot write its newest values to history');
  }

  /** Like `all`, but history may still lack the last second. It never rejects: ClickHouse can be read without NATS. */
  readonly forReader = coalesce(async () => {
    const isImpatient = performance.now() < this.#missedAt + IMPATIENT.forMs;
    const isComplete = await this.#flushForReader(isImpatient ? IMPATIENT.waitMs : WAIT_MS).catch(() => false);
    if (!isComplete && !isImpatient) this.#missedAt = performance.now();
  });

  async #flushForReader(waitMs: number): Promise<boolean> {
    if (this.membership.members.length > 1) return this.bus.isConnected && this.#askAll(FOR_READER, waitMs);
    await withTimeout(WAIT_MS, 'writing', this.writer.flushForReader());
    return true;
  }

  /** Resolves with whether every member has answered. */
  async #askAll(payload: string, maxWait: number): Promise<boolean> {
    const members = this.membership.members.length;
    const replies = await this.bus.nats.requestMany(SUBJECT, payload, {
      strategy: 'count',
      maxMessages: members,
      maxWait,
    });
    let answered = 0;
    for await (const _ of replies) answered++;
    return answered >= members;
  }
}
