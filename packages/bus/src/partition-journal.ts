import type { StateChange } from '@tocsin/model';
import { range } from '@tocsin/utils';
import type { Bus } from './bus.ts';
import { JournalLog } from './journal-log.ts';
import { ensureStream, extentOf } from './streams.ts';

/** The state changes that a partition's batches up to `through` have caused. */
export interface StateChangeBatch {
  readonly through: number;
  readonly changes: readonly StateChange[];
}

const STREAM = 'TOCSIN_PARTITIONS';
const PREFIX = 'tocsin.partition';

/**
 * The owner's handle on a partition's outcomes and checkpoints. Every write expects the owner's own last entry,
 * so once another engine has claimed the partition, this one can write nothing more.
 */
export class PartitionJournal<Checkpoint> {
  #position = 0;
  readonly #log: JournalLog;

  constructor(bus: Bus, partition: number) {
    this.#log = new JournalLog(bus, STREAM, `${PREFIX}.${partition}`);
  }

  /** Fences off any earlier owner, and returns the last checkpoint with all that was reported after it. */
  async claim(): Promise<{ checkpoint?: Checkpoint; outcomes: StateChangeBatch[] }> {
    const latest = await this.#log.latestSnapshot();
    let checkpoint = await latest?.content<Checkpoint>();
    let outcomes: StateChangeBatch[] = [];
    this.#position = latest?.sequence ?? 0;
    for (let entry; (entry = await this.#log.entryAfter(this.#position)); this.#position = entry.sequence) {
      if (entry.kind === 'snapshot') [checkpoint, outcomes] = [await entry.content<Checkpoint>(), []];
      else outcomes.push(await entry.content<StateChangeBatch>());
    }
    await this.report({ through: 0, changes: [] });
    return { checkpoint, outcomes };
  }

  async report(outcome: StateChangeBatch): Promise<void> {
    this.#position = await this.#log.append('change', outcome, this.#position);
  }

  async save(checkpoint: Checkpoint): Promise<void> {
    this.#position = await this.#log.append('snapshot', checkpoint, this.#position);
  }

  async isStillOwner(): Promise<boolean> {
    return (await this.#log.entryAfter(this.#position)) === undefined;
  }
}

/** The leader's view: the outcomes of all partitions in one order. */
export class StateChangeReader {
  readonly #log: JournalLog;

  constructor(private readonly bus: Bus) {
    this.#log = new JournalLog(bus, STREAM, `${PREFIX}.*`);
  }

  ensure(replicas: number): Promise<void> {
    return ensureStream(this.bus, { name: STREAM, subjects: `${PREFIX}.>`, replicas });
  }

  onOutcome(listener: () => void): () => void {
    return this.#log.onAppend(listener, 'change');
  }

  /** The changes after `cursor`, and the cursor to go on from. */
  async read(cursor: number, enough: number): Promise<{ changes: StateChange[]; cursor: number }> {
    const found: (readonly StateChange[])[] = [];
    for (let size = 0, entry; size < enough && (entry = await this.#log.entryAfter(cursor, 'change'));) {
      found.push((await entry.content<StateChangeBatch>()).changes);
      size += found.at(-1)!.length + enough / 100;
      cursor = entry.sequence;
    }
    return { changes: found.flat(), cursor };
  }

  /** Frees what lies before each partition's checkpoint, if every outcome there has been read. */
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
