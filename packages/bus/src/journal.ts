import { coalesce, Mutex, sleep } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { Bus } from './bus.ts';
import { JournalConflict, JournalLog } from './journal-log.ts';
import { ensureStream } from './streams.ts';

/** State that is the sum of a journal's changes. */
export interface Replica<Change, Snapshot> {
  restore(snapshot: Snapshot): void;
  apply(change: Change): void;
}

/** Asking only makes up for a notice that was lost while the link held. */
const POLL_MS = 5000;

/** Keeps a replica in step with a journal that any number of services may write to. */
export class Journal<Change, Snapshot> {
  changesSinceSnapshot = 0;
  #position = 0;
  readonly #log: JournalLog;
  readonly #mutex = new Mutex();

  /** Resolves when the replica has all that was appended before the call. */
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

  /** Catches up from now on, until the returned function is called. */
  follow(): () => Promise<void> {
    const activity = `reading the ${this.name} journal`;
    const loop = new BackgroundJob(this.bus.telemetry, { activity, everyMs: POLL_MS }, this.catchUp);
    const unsubscribe = [this.#log.onAppend(loop.wake), this.bus.onLinkChange(loop.wake)];
    return () => {
      for (const undo of unsubscribe) undo();
      return loop.stop();
    };
  }

  /** Appends what `decide` makes of the newest state, and asks it again if another writer was first. */
  update(decide: () => Change | undefined | Promise<Change | undefined>): Promise<void> {
    return this.#write(async () => {
      const change = await decide();
      if (change === undefined) return;
      this.#position = await this.#log.append('change', change, this.#position);
      this.#apply(change);
    });
  }

  async snapshot(take: () => Snapshot | Promise<Snapshot>, discard: 'everything' | 'snapshots'): Promise<void> {
    await this.#write(async () => {
      this.#position = await this.#log.append('snapshot', await take(), this.#position);
      this.changesSinceSnapshot = 0;
    });
    await this.#log.discardBefore((await this.#log.latestSnapshot())!, discard);
  }

  /** All that have not been discarded, oldest first. */
  async *changes(): AsyncGenerator<Change> {
    for (let entry, at = 0; (entry = await this.#log.entryAfter(at, 'change')); at = entry.sequence)
      yield entry.content<Change>();
  }

  #write(attempt: () => Promise<void>): Promise<void> {
    return this.#mutex.run(async () => {
      for (let conflicts = 0; ; conflicts++) {
        await this.#read();
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof JournalConflict)) throw error;
          await sleep(Math.random() * 5 * Math.min(conflicts, 20));
        }
      }
    });
  }

  async #read(): Promise<void> {
    if (this.#position === 0) await this.#restore();
    for (let entry; (entry = await this.#log.entryAfter(this.#position));) {
      if (entry.previous !== this.#position) {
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
