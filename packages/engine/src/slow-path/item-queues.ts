import { getOrCreate } from '@tocsin/utils';
import type { Position, ResumePoints, StoredQueues, WaitingValue } from './waiting-values.ts';

export interface QueueEntry {
  readonly waiting: WaitingValue;
  /** Its state changes were published before a restart, so it only restores step state and history. */
  readonly isReplay: boolean;
}

/** The values of one item that wait for a stage, oldest first. */
export class ItemQueue {
  readonly entries: QueueEntry[] = [];
  /** How many of the first entries are being worked on. */
  inProgress = 0;
  /** How many triggers have already seen the first entry. */
  triggersDone = 0;
  /** How often the first entry has stopped a thread. */
  threadsLost = 0;

  constructor(
    readonly itemid: number,
    readonly hostid: number,
    /** The latest measurement. */
    public msPerValue: number,
  ) {}
}

const ENTRY_BYTES = 300;

const textBytes = ({ value }: WaitingValue): number => (typeof value === 'string' ? value.length : 0);
const isBefore = (a: Position, b: Position): boolean =>
  a.sequence < b.sequence || (a.sequence === b.sequence && a.row < b.row);

/**
 * The queues of all items that wait for one stage of a partition.
 *
 * A replay publishes nothing for the part of the stream that the journal already covers. Values that were still waiting
 * are the exception, so each journal entry lists them as `resumePoints`.
 */
export class ItemQueues {
  readonly byItem = new Map<number, ItemQueue>();
  bytes = 0;
  /** How many queues hold each value, so that its text is counted once. */
  readonly #holders = new Map<WaitingValue, number>();
  /** The resume points of the previous owner, which move on as the replay meets their values. */
  readonly #inherited = new Map<number, Position>();

  /**
   * Items that take less than `sharedBelowMs` share their turns, whatever their host. On an overloaded machine thousands of
   * quick items may wait, and with a turn for each host they would never catch up.
   */
  constructor(private readonly sharedBelowMs: number) {}

  has(itemid: number): boolean {
    return this.byItem.size > 0 && this.byItem.has(itemid);
  }

  add(itemid: number, hostid: number, entry: QueueEntry, msPerValue: number): ItemQueue {
    const queue = getOrCreate(this.byItem, itemid, () => new ItemQueue(itemid, hostid, msPerValue));
    const holders = this.#holders.get(entry.waiting) ?? 0;
    this.#holders.set(entry.waiting, holders + 1);
    this.bytes += ENTRY_BYTES + (holders === 0 ? textBytes(entry.waiting) : 0);
    queue.entries.push(entry);
    return queue;
  }

  /** Takes entries out of a queue. A queue that is left empty ends. */
  remove(queue: ItemQueue, start: number, count: number): QueueEntry[] {
    const removed = queue.entries.splice(start, count);
    for (const { waiting } of removed) {
      const holders = this.#holders.get(waiting)! - 1;
      if (holders > 0) this.#holders.set(waiting, holders);
      else this.#holders.delete(waiting);
      this.bytes -= ENTRY_BYTES + (holders === 0 ? textBytes(waiting) : 0);
    }
    if (queue.entries.length === 0) this.byItem.delete(queue.itemid);
    return removed;
  }

  /** The queues that nothing works on: the host's own, and those of other hosts that may share a turn. */
  idleOf(hostid: number): ItemQueue[] {
    return [...this.byItem.values()].filter(
      (queue) => queue.inProgress === 0 && (queue.hostid === hostid || queue.msPerValue < this.sharedBelowMs),
    );
  }

  /** The hosts that need a turn, each with the time of its quickest value. One host stands for all that share a turn. */
  get waitingHosts(): Map<number, number> {
    const hosts = new Map<number, number>();
    const add = ({ hostid, msPerValue }: ItemQueue): void => {
      hosts.set(hostid, Math.min(msPerValue, hosts.get(hostid) ?? Infinity));
    };
    let quickest: ItemQueue | undefined;
    for (const queue of this.byItem.values()) {
      if (queue.inProgress > 0) continue;
      if (queue.msPerValue >= this.sharedBelowMs) add(queue);
      else if (queue.msPerValue < (quickest?.msPerValue ?? Infinity)) quickest = queue;
    }
    if (quickest) add(quickest);
    return hosts;
  }

  /** Puts a queue behind all others, so that the items of a host take turns. */
  moveToEnd(queue: ItemQueue): void {
    if (this.byItem.delete(queue.itemid)) this.byItem.set(queue.itemid, queue);
  }

  /** Whether the previous owner left this value waiting. Call it once for each value of the item, in order. */
  resumes(itemid: number, position: Position): boolean {
    const point = this.#inherited.size > 0 ? this.#inherited.get(itemid) : undefined;
    if (!point || isBefore(position, point)) return false;
    this.#inherited.set(itemid, { sequence: position.sequence, row: position.row + 1 });
    return true;
  }

  inherit(points: ResumePoints): void {
    for (const [itemid, sequence, row] of points) this.#inherited.set(itemid, { sequence, row });
  }

  endReplay(): void {
    this.#inherited.clear();
  }

  get resumePoints(): ResumePoints {
    const points = new Map(this.#inherited);
    for (const { itemid, entries } of this.byItem.values()) {
      const first = entries.find(({ isReplay }) => !isReplay);
      if (first) points.set(itemid, first.waiting);
    }
    return Array.from(points, ([itemid, { sequence, row }]) => [itemid, sequence, row]);
  }

  get stored(): StoredQueues {
    const values = [...this.#holders.keys()];
    const indexes = new Map(values.map((value, index) => [value, index]));
    return {
      values,
      queues: Array.from(this.byItem, ([itemid, { entries }]) => [
        itemid,
        entries.map(({ waiting }) => indexes.get(waiting)!),
      ]),
    };
  }
}
