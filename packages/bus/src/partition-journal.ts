import type { StateChange } from '@tocsin/model';
import { range } from '@tocsin/utils';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import { JournalConflict, JournalLog } from './journal-log.ts';
import { ensureStream, extentOf } from './streams.ts';

/** STORED FORMAT: the state changes that a partition's batches have caused, up to the stream sequence `through`. */
export interface StateChangeEntry {
  readonly through: number;
  readonly changes: readonly StateChange[];
}

/** STORED FORMAT: how far a partition's last checkpoint reaches, for the other partitions that read its value stream. */
interface SavedPosition {
  readonly position: number;
  /** The number of partitions under which the checkpoint was saved. */
  readonly partitions: number;
}

const STREAM = 'TOCSIN_PARTITIONS';
const PREFIX = 'tocsin.partition';
/** One read fetches at most this many entries. */
const MAX_ENTRIES_PER_READ = 100;

/**
 * The owner's handle on a partition's journal of state changes and checkpoints. Every write expects the owner's own
 * last entry, so once another engine has claimed the partition, the former owner can write nothing more.
 */
export class PartitionJournal<Checkpoint, Entry extends StateChangeEntry = StateChangeEntry> {
  #position = 0;
  readonly #log: JournalLog;
  readonly #savedSubject: string;

  constructor(
    private readonly bus: Bus,
    partition: number,
  ) {
    this.#log = new JournalLog(bus, STREAM, `${PREFIX}.${partition}`);
    this.#savedSubject = `${PREFIX}.${partition}.saved`;
  }

  async hasCheckpoint(): Promise<boolean> {
    return (await this.#log.latestSnapshot()) !== undefined;
  }

  /** Gives a new partition its first checkpoint, which is the result of `encode`. Does nothing if it has one. */
  async begin(checkpoint: Uint8Array): Promise<void> {
    if (await this.hasCheckpoint()) return;
    await this.save(checkpoint).catch((error: unknown) => {
      if (!(error instanceof JournalConflict)) throw error;
    });
  }

  /** Fences off any earlier owner. Returns the last checkpoint, and the state changes that were published after it. */
  async claim(): Promise<{ checkpoint?: Checkpoint; entries: Entry[] }> {
    const latest = await this.#log.latestSnapshot();
    let checkpoint = await latest?.content<Checkpoint>();
    let entries: Entry[] = [];
    this.#position = latest?.sequence ?? 0;
    for await (const entry of this.#log.entriesAfter(this.#position)) {
      if (entry.kind === 'snapshot') {
        checkpoint = await entry.content<Checkpoint>();
        entries = [];
      } else entries.push(await entry.content<Entry>());
      this.#position = entry.sequence;
    }
    // An empty entry is enough to make the former owner's next write fail.
    this.#position = await this.#log.append('change', { through: 0, changes: [] }, this.#position);
    return { checkpoint, entries };
  }

  async publish(entry: Entry): Promise<void> {
    this.#position = await this.#log.append('change', entry, this.#position);
  }

  /** `checkpoint` is the result of `encode`. */
  async save(checkpoint: Uint8Array): Promise<void> {
    const body = await this.#log.storeParts('snapshot', checkpoint);
    this.#position = await this.#log.appendBody('snapshot', body, this.#position);
  }

  async announceSaved(saved: SavedPosition): Promise<void> {
    await this.bus.js.publish(this.#savedSubject, encode(saved));
  }

  /** Undefined if the last checkpoint has not been announced. */
  async readSaved(): Promise<SavedPosition | undefined> {
    const message = await this.bus.manager.streams.getMessage(STREAM, { last_by_subj: this.#savedSubject });
    return message ? decode<SavedPosition>(message.data) : undefined;
  }

  async isStillOwner(): Promise<boolean> {
    return (await this.#log.entryAfter(this.#position)) === undefined;
  }
}

/** The leader's view of the partition journals: the state changes of all partitions, in one order. */
export class StateChangeReader {
  readonly #log: JournalLog;

  constructor(private readonly bus: Bus) {
    this.#log = new JournalLog(bus, STREAM, `${PREFIX}.*`);
  }

  ensure(replicas: number): Promise<void> {
    return ensureStream(this.bus, { name: STREAM, subjects: `${PREFIX}.>`, replicas });
  }

  onChanges(listener: () => void): () => void {
    return this.#log.onAppend(listener, 'change');
  }

  /** Returns roughly `limit` changes after `cursor`, also by entry, and the cursor to continue from. */
  async read(
    cursor: number,
    limit: number,
  ): Promise<{
    changes: StateChange[];
    cursor: number;
    entries: { sequence: number; changes: readonly StateChange[] }[];
  }> {
    const entries = [];
    let size = 0;
    for await (const entry of this.#log.manyEntriesAfter(cursor, 'change')) {
      const { changes } = await entry.content<StateChangeEntry>();
      entries.push({ sequence: entry.sequence, changes });
      cursor = entry.sequence;
      size += changes.length + limit / MAX_ENTRIES_PER_READ;
      if (size >= limit) break;
    }
    return { changes: entries.flatMap(({ changes }) => changes), cursor, entries };
  }

  /** Frees the entries before each partition's checkpoint, once the leader has read all of them. */
  async trim(partitions: number, cursor: number): Promise<void> {
    const { last } = await extentOf(this.bus, STREAM);
    const firstUnread = (await this.#log.entryAfter(cursor, 'change'))?.sequence ?? last + 1;
    for (const partition of range(partitions)) {
      const log = new JournalLog(this.bus, STREAM, `${PREFIX}.${partition}`);
      const checkpoint = await log.latestSnapshot();
      if (checkpoint && checkpoint.sequence < firstUnread) await log.discardBefore(checkpoint, 'everything');
    }
  }
}
