import { coalesce, Mutex } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Bus } from './bus.ts';
import { encodeInSlices } from './encode-in-slices.ts';
import { JournalConflict, JournalLog } from './journal-log.ts';
import { ensureStream } from './streams.ts';
import { retryOnConflict, WritePriority } from './write-conflicts.ts';

/** In-memory state that is built by applying a journal's changes in order. */
export interface Replica<Change, Snapshot> {
  restore(snapshot: Snapshot): void | Promise<void>;
  apply(change: Change): void;
  /** Does the work of `apply` in slices, where no reader sees it. The returned function then applies the change. */
  stage?(change: Change): Promise<() => void>;
}

/** An entry that is yet to be appended. */
interface Draft {
  readonly content: unknown;
  /** Returns what to do once the entry is stored. */
  stage(): Promise<() => void>;
}

/** Polling only makes up for a notification that was lost while the connection stayed up. */
const POLL_MS = 5000;

/**
 * A replicated state machine on a JetStream stream, which keeps a Replica in step with a log of changes and snapshots.
 * Any number of services may write. The configuration and the alerting state each use one Journal.
 */
export class Journal<Change, Snapshot> {
  changesSinceSnapshot = 0;
  #position = 0;
  readonly #log: JournalLog;
  /** Held while the position and the replica move on. */
  readonly #mutex = new Mutex();
  /** Held throughout a sliced write. */
  readonly #writerMutex = new Mutex();
  readonly #priority: WritePriority;
  #slicedWrites = 0;

  /** Resolves when the replica has every change that was appended before the call. */
  readonly catchUp = coalesce(() => this.#read(), this.#mutex);

  constructor(
    private readonly bus: Bus,
    private readonly name: string,
    private readonly replica: Replica<Change, Snapshot>,
  ) {
    this.#log = new JournalLog(bus, `TOCSIN_${name.toUpperCase()}`, `tocsin.${name}`);
    this.#priority = new WritePriority(bus, name);
  }

  /** Whether a sliced write waits for the one that is under way, here or on another server. */
  get isWriteWaiting(): boolean {
    return this.#slicedWrites > 1 || this.#priority.isClaimedByOther;
  }

  ensure(replicas: number): Promise<void> {
    return ensureStream(this.bus, { name: this.#log.stream, subjects: `tocsin.${this.name}.>`, replicas });
  }

  /** Keeps the replica up to date in the background, until the returned function is called. */
  follow(): () => Promise<void> {
    const activity = `reading the ${this.name} journal`;
    const job = new BackgroundJob(this.bus.telemetry, { activity, everyMs: POLL_MS }, this.catchUp);
    const unsubscribe = [this.#log.onAppend(job.wake), this.bus.onConnectionChange(job.wake), this.#priority.listen()];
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
      this.replica.apply(change);
      this.changesSinceSnapshot++;
    });
  }

  /**
   * Like `update`, for a change that may take long to make. `catchUp` does not wait for it, so the replica may move on
   * while `decide` runs. `decide` must work on the state as it was at its call.
   */
  updateInSlices(decide: () => Promise<Change | undefined>): Promise<void> {
    return this.#writeInSlices('change', async () => {
      const change = await decide();
      return change === undefined ? undefined : { content: change, stage: () => this.#stage(change) };
    });
  }

  /** Like `snapshot`, on the terms of `updateInSlices`. It keeps the changes, and frees only earlier snapshots. */
  async snapshotInSlices(take: () => Promise<Snapshot>): Promise<void> {
    const stage = async (): Promise<() => void> => () => (this.changesSinceSnapshot = 0);
    await this.#writeInSlices('snapshot', async () => ({ content: await take(), stage }));
    await this.#log.discardBefore((await this.#log.latestSnapshot())!, 'snapshots');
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
    return this.#mutex.run(() =>
      retryOnConflict(async () => {
        await this.#read();
        await attempt();
      }),
    );
  }

  async #writeInSlices(kind: 'change' | 'snapshot', draft: () => Promise<Draft | undefined>): Promise<void> {
    const attempt = async (): Promise<void> => {
      await this.catchUp();
      const previous = this.#position;
      const checkPosition = (): void => {
        if (this.#position !== previous) throw new JournalConflict('another writer appended first');
      };
      const drafted = await draft();
      if (!drafted) return;
      checkPosition();
      const bytes = await encodeInSlices(drafted.content);
      checkPosition();
      const commit = await drafted.stage();
      checkPosition();
      const body = await this.#log.storeParts(kind, bytes);
      await this.#mutex.run(async () => {
        checkPosition();
        this.#position = await this.#log.appendBody(kind, body, previous);
        commit();
      });
    };
    this.#slicedWrites++;
    try {
      await this.#writerMutex.run(() => this.#priority.run(attempt));
    } finally {
      this.#slicedWrites--;
    }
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
      if (entry.kind === 'change') {
        const commit = await this.#stage(await entry.content<Change>());
        commit();
      } else {
        this.changesSinceSnapshot = 0;
      }
      this.#position = entry.sequence;
    }
  }

  async #restore(): Promise<boolean> {
    const snapshot = await this.#log.latestSnapshot();
    if (!snapshot || snapshot.sequence <= this.#position) return false;
    await this.replica.restore(await snapshot.content<Snapshot>());
    this.#position = snapshot.sequence;
    this.changesSinceSnapshot = 0;
    return true;
  }

  async #stage(change: Change): Promise<() => void> {
    const commit = await this.replica.stage?.(change);
    return () => {
      if (commit) commit();
      else this.replica.apply(change);
      this.changesSinceSnapshot++;
    };
  }
}
