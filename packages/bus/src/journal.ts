import { coalesce, Mutex, sleep } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Bus } from './bus.ts';
import { JournalConflict, JournalLog } from './journal-log.ts';
import { ensureStream } from './streams.ts';

/** In-memory state that is built by applying a journal's changes in order. */
export interface Replica<Change, Snapshot> {
  restore(snapshot: Snapshot): void;
  apply(change: Change): void;
}

/** Polling only makes up for a notification that was lost while the connection stayed up. */
const POLL_MS = 5000;
/** After a conflict, a writer waits a random time of up to this much per conflict so far. */
const CONFLICT_BACK_OFF_MS = 5;
const MAX_BACK_OFF_STEPS = 20;

/**
 * A replicated state machine on a JetStream stream, which keeps a Replica in step with a log of changes and snapshots.
 * Any number of services may write. The configuration and the alerting state each use one Journal.
 */
export class Journal<Change, Snapshot> {
  changesSinceSnapshot = 0;
  #position = 0;
  readonly #log: JournalLog;
  readonly #mutex = new Mutex();

  /** Resolves when the replica has every change that was appended before the call. */
  readonly catchUp = coalesce(() => this.#read(), this.#mutex);

  constructor(
    private readonly bus: Bus,
    private readonly name: string,
    private readonly replica: Replica<Change, Snapshot>,
  ) {
    this.#log = new JournalLog(bus, `TOCSIN_${name.toUpperCase()}`, `tocsin.${name}`);
  }

  ensure(replicas: number): Promise<void> {
    return ensureStream(this.bus, { name: this.#log.stream, subjects: `tocsin.${this.name}.>`, replicas });
  }

  /** Keeps the replica up to date in the background, until the returned function is called. */
  follow(): () => Promise<void> {
    const activity = `reading the ${this.name} journal`;
    const job = new BackgroundJob(this.bus.telemetry, { activity, everyMs: POLL_MS }, this.catchUp);
    const unsubscribe = [this.#log.onAppend(job.wake), this.bus.onConnectionChange(job.wake)];
    return () => {
      for (const stopListening of unsubscribe) stopListening();
      return job.stop();
    };
  }

  /** Appends the change that `decide` derives from the newest state. Calls `decide` again after a conflict. */
  update(decide: () => Change | undefined | Promise<Change | undefined>): Promise<void> {
    return this.#write(async () => {
      const change = await decide();
      if (change === undefined) return;
      this.#position = await this.#log.append('change', change, this.#position);
      this.#apply(change);
    });
  }

  /** Appends a snapshot of the newest state, then frees what the snapshot has made obsolete. */
  async snapshot(take: () => Snapshot | Promise<Snapshot>, discard: 'everything' | 'snapshots'): Promise<void> {
    await this.#write(async () => {
      this.#position = await this.#log.append('snapshot', await take(), this.#position);
      this.changesSinceSnapshot = 0;
    });
    await this.#log.discardBefore((await this.#log.latestSnapshot())!, discard);
  }

  /** Every change that has not been discarded, oldest first. */
  async *changes(): AsyncGenerator<Change> {
    for await (const entry of this.#log.entriesAfter(0, 'change')) yield entry.content<Change>();
  }

  #write(attempt: () => Promise<void>): Promise<void> {
    return this.#mutex.run(async () => {
      for (let conflicts = 0; ; conflicts++) {
        await this.#read();
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof JournalConflict)) throw error;
          await sleep(Math.random() * CONFLICT_BACK_OFF_MS * Math.min(conflicts, MAX_BACK_OFF_STEPS));
        }
      }
    });
  }

  async #read(): Promise<void> {
    if (this.#position === 0) await this.#restore();
    for (;;) {
      const entry = await this.#log.entryAfter(this.#position);
      if (!entry) return;
      if (entry.previous !== this.#position) {
        // The entries in between were discarded, so a newer snapshot must replace them.
        if (await this.#restore()) continue;
        throw new Error(`entries before ${entry.sequence} are missing from ${this.#log.stream}`);
      }
      if (entry.kind === 'change') this.#apply(await entry.content<Change>());
      else this.changesSinceSnapshot = 0;
      this.#position = entry.sequence;
    }
  }

  async #restore(): Promise<boolean> {
    const snapshot = await this.#log.latestSnapshot();
    if (!snapshot || snapshot.sequence <= this.#position) return false;
    this.replica.restore(await snapshot.content<Snapshot>());
    this.#position = snapshot.sequence;
    this.changesSinceSnapshot = 0;
    return true;
  }

  #apply(change: Change): void {
    this.replica.apply(change);
    this.changesSinceSnapshot++;
  }
}
