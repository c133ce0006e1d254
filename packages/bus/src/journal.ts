import { coalesce, Mutex, withTimeout } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import { encodeInSlices } from './encode-in-slices.ts';
import { type EntryBody, type EntryKind, JournalConflict, JournalLog } from './journal-log.ts';
import { ensureStream } from './streams.ts';
import { retryOnConflict, WritePriority } from './write-conflicts.ts';

/** In-memory state that is built by applying a journal's changes in order. */
export interface Replica<Change, Snapshot> {
  restore(snapshot: Snapshot): void | Promise<void>;
  apply(change: Change): void;
  /** Does the work of `apply` in slices, where no reader sees it. The returned function then applies the change. */
  stage?(change: Change): Promise<() => void>;
}

/** A large change whose parts are stored, and whose entry is about to be appended after `previous`. */
interface Upcoming {
  readonly parts: readonly number[];
  readonly previous: number;
}

/** Polling only makes up for a notification that was lost while the connection stayed up. */
const POLL_MS = 5000;
/** While NATS is away, an old answer serves a reader better than none. */
const READER_WAIT_MS = { connected: 5000, disconnected: 1000 };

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
  readonly #upcomingSubject: string;
  /** The upcoming change that is being staged, by its first part. `commit` is undefined if that did not work out. */
  #staged: { readonly firstPart: number; readonly commit: Promise<(() => void) | undefined> } | undefined;

  /** Resolves when the replica has every change that was appended before the call. */
  readonly catchUp = coalesce(() => this.#read(), this.#mutex);
  /** This asks without the lock, so a replica that is up to date does not wait for its own writes. */
  readonly #catchUpIfBehind = coalesce(async () => {
    if (await this.#log.entryAfter(this.#position)) await this.catchUp();
  });

  constructor(
    private readonly bus: Bus,
    private readonly name: string,
    private readonly replica: Replica<Change, Snapshot>,
  ) {
    this.#log = new JournalLog(bus, `TOCSIN_${name.toUpperCase()}`, `tocsin.${name}`);
    this.#upcomingSubject = `tocsin.upcoming.${name}`;
    this.#priority = new WritePriority(bus, name);
  }

  /** Whether a sliced write waits for the one that is under way, here or on another server. */
  get isWriteWaiting(): boolean {
    return this.#slicedWrites > 1 || this.#priority.isClaimedByOther;
  }

  /** Like `catchUp`, for a reader that must not wait long. It never rejects. */
  catchUpForReader(): Promise<void> {
    const waitMs = this.bus.isConnected ? READER_WAIT_MS.connected : READER_WAIT_MS.disconnected;
    return withTimeout(waitMs, 'catching up', this.#catchUpIfBehind()).catch(() => {});
  }

  ensure(replicas: number): Promise<void> {
    return ensureStream(this.bus, { name: this.#log.stream, subjects: `tocsin.${this.name}.>`, replicas });
  }

  /** Keeps the replica up to date in the background, until the returned function is called. */
  follow(): () => Promise<void> {
    const activity = `reading the ${this.name} journal`;
    const job = new BackgroundJob(this.bus.telemetry, { activity, everyMs: POLL_MS }, this.catchUp);
    const unsubscribe = [
      this.#log.onAppend(job.wake),
      this.bus.onConnectionChange(job.wake),
      this.#priority.listen(),
      this.bus.onMessage(this.#upcomingSubject, ({ data }) => this.#stageAhead(decode(data))),
    ];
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
    return this.#writeInSlices(async (previous) => {
      const change = await decide();
      if (change === undefined) return;
      const body = await this.#storeParts('change', change, previous);
      this.#checkPosition(previous);
      const commit = this.#stage(change);
      if (body.parts.length > 0) {
        // The other replicas stage the change while this one does, so that none has long to catch up afterwards.
        this.#staged = { firstPart: body.parts[0]!, commit };
        this.bus.nats.publish(this.#upcomingSubject, encode({ parts: body.parts, previous } satisfies Upcoming));
      }
      await this.#appendBody('change', body, previous, await commit);
    });
  }

  /** Like `snapshot`, on the terms of `updateInSlices`. It keeps the changes, and frees only earlier snapshots. */
  async snapshotInSlices(take: () => Promise<Snapshot>): Promise<void> {
    await this.#writeInSlices(async (previous) => {
      const body = await this.#storeParts('snapshot', await take(), previous);
      await this.#appendBody('snapshot', body, previous, () => (this.changesSinceSnapshot = 0));
    });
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

  /** `attempt` gets the position that its entry must follow. */
  async #writeInSlices(attempt: (previous: number) => Promise<void>): Promise<void> {
    const catchUpAndAttempt = async (): Promise<void> => {
      await this.catchUp();
      await attempt(this.#position);
    };
    this.#slicedWrites++;
    try {
      await this.#writerMutex.run(() => this.#priority.run(catchUpAndAttempt));
    } finally {
      this.#slicedWrites--;
    }
  }

  #checkPosition(previous: number): void {
    if (this.#position !== previous) throw new JournalConflict('another writer appended first');
  }

  async #storeParts(kind: EntryKind, content: unknown, previous: number): Promise<EntryBody> {
    this.#checkPosition(previous);
    const bytes = await encodeInSlices(content);
    this.#checkPosition(previous);
    return this.#log.storeParts(kind, bytes);
  }

  #appendBody(kind: EntryKind, body: EntryBody, previous: number, commit: () => void): Promise<void> {
    return this.#mutex.run(async () => {
      this.#checkPosition(previous);
      this.#position = await this.#log.appendBody(kind, body, previous);
      this.#staged = undefined;
      commit();
    });
  }

  /** Only saves time: without it, or if it fails, the change is staged when its entry is read. */
  #stageAhead({ parts, previous }: Upcoming): void {
    if (this.#position !== previous || this.#staged?.firstPart === parts[0]) return;
    const commit = this.#log
      .readParts(parts)
      .then((bytes) => (this.#position === previous ? this.#stage(decode<Change>(bytes)) : undefined))
      .catch(() => undefined);
    this.#staged = { firstPart: parts[0]!, commit };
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
        const stagedAhead = this.#staged?.firstPart === entry.firstSequence ? await this.#staged.commit : undefined;
        const commit = stagedAhead ?? (await this.#stage(await entry.content<Change>()));
        commit();
      } else {
        this.changesSinceSnapshot = 0;
      }
      this.#position = entry.sequence;
      this.#staged = undefined;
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
