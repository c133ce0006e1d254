import { type Bus, encode, JournalConflict, PartitionJournal } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';
import { sleep } from '@tocsin/runtime';
import {
  applyEntries,
  type Checkpoint,
  fromStoredCheckpoint,
  type JournalEntry,
  type StoredCheckpoint,
  toStoredCheckpoint,
} from './checkpoint.ts';
import { isFirstOfStream, numbersFrom, type PartitionId } from './partition-id.ts';

type Journal = PartitionJournal<StoredCheckpoint, JournalEntry>;

const POLL_MS = 200;

/**
 * A partition's side of raising the number of partitions. Each partition splits into parts that all go on reading its
 * value stream, and each part takes only its own hosts' values. So collectors change nothing, and a proxy that is cut
 * off meanwhile still delivers its backlog once and in order.
 *
 * The parts must have nothing to replay. They would forward values that were evaluated before, under names that no
 * receiver knows as repeats, and so cause second events. So a partition runs whole until an owner has caught up and
 * stopped cleanly, and the next claim splits it.
 */
export class PartitionSplit {
  constructor(
    private readonly id: PartitionId,
    private readonly journal: Journal,
    private readonly bus: Bus,
    private readonly config: ReplicatedConfig,
  ) {}

  get isDue(): boolean {
    return this.id.partitions < this.config.partitions;
  }

  /** For an owner that has caught up since its claim, has stopped, and has saved its last checkpoint. */
  allow(): Promise<void> {
    return this.journal.publish({ through: 0, changes: [], allowsSplit: true });
  }

  /** Waits until a new part has its first checkpoint from the partition that it comes from. False if it gives up. */
  async waitUntilBegun(isWanted: () => boolean): Promise<boolean> {
    while (!isFirstOfStream(this.id) && !(await this.journal.hasCheckpoint())) {
      if (!isWanted()) return false;
      await sleep(POLL_MS);
    }
    return true;
  }

  /**
   * Claims the partition, splits it if that is due and allowed, and returns the state to go on from. The split is saved
   * before any new part begins, so that after a crash the next owner completes it from the very same state.
   */
  async claim(): Promise<Checkpoint> {
    const { checkpoint: stored, entries } = await this.journal.claim();
    const saved = stored && fromStoredCheckpoint(stored);
    const splitFrom = saved?.partitions ?? this.config.streams;
    if (splitFrom > this.id.partitions) {
      await this.config.journal.catchUp();
      throw new JournalConflict('another engine has split the partition');
    }
    if (saved) await this.#beginParts(saved);
    const current = applyEntries(saved, entries);
    // A later claim withdraws the permission. Both entries cover no values, unlike a last one from the slow path.
    if (!entries.findLast(({ through }) => through === 0)?.allowsSplit) this.id.partitions = splitFrom;
    if (splitFrom === this.id.partitions) return current;

    const split = { ...current, partitions: this.id.partitions, splitFrom };
    await this.journal.save(encode(toStoredCheckpoint(split)));
    await this.#beginParts(split);
    return split;
  }

  /** Announces a checkpoint. Returns the position up to which no partition needs the stream any more. */
  async positionToRelease(position: number): Promise<number> {
    const { stream, partitions } = this.id;
    if (partitions === this.config.streams) return position;
    await this.journal.announceSaved({ position, partitions });
    const readers = numbersFrom(stream, this.config.streams, partitions);
    const announced = await Promise.all(readers.map((number) => new PartitionJournal(this.bus, number).readSaved()));
    // A reader that has split again has parts which this engine does not know yet.
    return Math.min(...announced.map((saved) => (saved && saved.partitions <= partitions ? saved.position : 0)));
  }

  /** Every part begins with the whole checkpoint, and ignores the state of the items that it does not have. */
  async #beginParts({ splitFrom, ...checkpoint }: Checkpoint): Promise<void> {
    if (splitFrom === undefined) return;
    const bytes = encode(toStoredCheckpoint(checkpoint));
    for (const number of numbersFrom(this.id.number + splitFrom, splitFrom, checkpoint.partitions!))
      await new PartitionJournal(this.bus, number).begin(bytes);
  }
}
