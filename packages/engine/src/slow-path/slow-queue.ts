import type { SlowItem } from '@tocsin/bus';
import type { LogFields, Value } from '@tocsin/model';
import { Failure } from '@tocsin/preprocessing';
import type { PublishedState } from '../checkpoint.ts';
import type { SlowQueueStatus } from '../messages.ts';
import { type ItemQueue, ItemQueues } from './item-queues.ts';
import { JOB_MS } from './step-job.ts';
import { SLOW_MS, TURN_MS } from './time-budget.ts';
import type { ByStage, Position, ResumePoints, StoredQueues, WaitingValue } from './waiting-values.ts';

const STAGES = ['steps', 'triggers'] as const;
const MIB = 1024 * 1024;
/** A partition stops reading at the first limit, or at the third once its thread holds the second. */
const LIMIT_BYTES = { partition: 64 * MIB, thread: 256 * MIB, partitionOfFullThread: 4 * MIB };
/**
 * Waiting does not help an item whose values come faster than they can be processed. It loses its oldest values when it
 * would keep its partition from reading for longer than this.
 */
const MAX_STALL_SECONDS = 60;
/** Quicker values are never dropped: their partition is merely behind, and waits. */
const MIN_DROPPED_MS = 1;
/** A slow queue that fills up again within this time counts as full all along. */
const RELIEF_SECONDS = 10;
const MAX_REPORTED_ITEMS = 50;

interface ItemWithMaster {
  readonly id: number;
  readonly master: ItemWithMaster | undefined;
}

export function toWaitingValue(
  { sequence, row }: Position,
  clock: number,
  ns: number,
  input: Value | Failure,
  log: LogFields | undefined,
): WaitingValue {
  const failed = input instanceof Failure;
  const value = failed ? input.reason : input;
  // A copy, because a slice would keep the whole text of its block alive.
  return { sequence, row, clock, ns, value: typeof value === 'string' ? structuredClone(value) : value, failed, log };
}

export const inputOf = ({ value, failed }: WaitingValue): Value | Failure =>
  failed ? new Failure(value as string) : value;

/** The values of a partition that wait on the slow path, for their steps or for their triggers. */
export class SlowQueue implements ByStage<ItemQueues> {
  readonly steps = new ItemQueues(JOB_MS);
  readonly triggers = new ItemQueues(TURN_MS);
  /** The items whose steps were slow the last time, with their time. Their values go straight to the slow path. */
  readonly slowSteps = new Map<number, number>();
  #isReplaying = false;
  #countedBytes = 0;
  #fullSince = 0;
  #lastFullAt = -Infinity;

  /** `thread` holds the total of all the thread's partitions. */
  constructor(private readonly thread: { slowQueueBytes: number }) {}

  get isEmpty(): boolean {
    return this.steps.byItem.size + this.triggers.byItem.size === 0;
  }

  get #isFull(): boolean {
    const bytes = this.steps.bytes + this.triggers.bytes;
    this.thread.slowQueueBytes += bytes - this.#countedBytes;
    this.#countedBytes = bytes;
    const isThreadFull = this.thread.slowQueueBytes > LIMIT_BYTES.thread;
    return bytes > (isThreadFull ? LIMIT_BYTES.partitionOfFullThread : LIMIT_BYTES.partition);
  }

  /** Whether the item has waiting values, or will get some from a master item that has. */
  holds(item: ItemWithMaster): boolean {
    for (let source: ItemWithMaster | undefined = item; source; source = source.master)
      if (this.steps.has(source.id)) return true;
    return this.triggers.has(item.id);
  }

  /** Takes over what the previous owner has left. Values up to the sequence `through` may be published already. */
  restore(
    stored: ByStage<StoredQueues> | undefined,
    { through, resumePoints }: PublishedState,
    hostOf: (itemid: number) => number,
  ): void {
    this.#isReplaying = true;
    for (const stage of STAGES) {
      const queues = this[stage];
      queues.inherit(resumePoints?.[stage] ?? []);
      for (const [itemid, indexes] of stored?.[stage].queues ?? []) {
        for (const waiting of indexes.map((index) => stored![stage].values[index]!)) {
          const isReplay = !queues.resumes(itemid, waiting) && waiting.sequence <= through;
          // Steps run again for their state and history, but triggers have nothing to restore.
          if (stage === 'steps' || !isReplay) queues.add(itemid, hostOf(itemid), { waiting, isReplay }, SLOW_MS);
        }
      }
    }
  }

  /** Call this after each round once the stream is read past all published values. */
  endReplayIfDone(): void {
    if (!this.#isReplaying || [...this.steps.byItem.values()].some(({ entries }) => entries[0]!.isReplay)) return;
    this.#isReplaying = false;
    for (const stage of STAGES) this[stage].endReplay();
  }

  /** If the slow queue is full, drops values of the items that can never catch up. `now` is in Unix seconds. */
  shed(now: number, onDrop: (queue: ItemQueue, count: number) => void): void {
    if (!this.#isFull) return;
    if (now - this.#lastFullAt > RELIEF_SECONDS) this.#fullSince = now;
    this.#lastFullAt = now;
    const allowedSeconds = now - this.#fullSince > MAX_STALL_SECONDS ? 0 : 2 * MAX_STALL_SECONDS;
    for (const stage of [this.steps, this.triggers]) {
      for (const queue of stage.byItem.values()) {
        const { entries, msPerValue, inProgress } = queue;
        const workSeconds = (entries.length * msPerValue) / 1000;
        const spanSeconds = entries.at(-1)!.waiting.clock - entries[0]!.waiting.clock;
        if (msPerValue < MIN_DROPPED_MS || workSeconds <= Math.max(spanSeconds, allowedSeconds)) continue;
        const start = Math.max(1, inProgress);
        const count = Math.floor((entries.length - start) / 4);
        if (count > 0) onDrop(queue, stage.remove(queue, start, count).length);
      }
    }
  }

  /** Undefined if nothing waits or is slow, which is the usual case. */
  get status(): SlowQueueStatus | undefined {
    const isFull = this.#isFull;
    const { resumePoints } = this;
    if (!resumePoints && this.isEmpty && this.slowSteps.size === 0) return undefined;
    return {
      isFull,
      bytes: this.#countedBytes,
      resumePoints,
      hosts: { steps: this.steps.waitingHosts, triggers: this.triggers.waitingHosts },
      slowItems: this.#slowItems(),
    };
  }

  get resumePoints(): ByStage<ResumePoints> | undefined {
    const points = { steps: this.steps.resumePoints, triggers: this.triggers.resumePoints };
    return points.steps.length + points.triggers.length > 0 ? points : undefined;
  }

  get stored(): ByStage<StoredQueues> | undefined {
    return this.isEmpty ? undefined : { steps: this.steps.stored, triggers: this.triggers.stored };
  }

  close(): void {
    this.thread.slowQueueBytes -= this.#countedBytes;
  }

  /** The items with the most work waiting come first. */
  #slowItems(): SlowItem[] {
    const items = new Map<number, SlowItem>();
    for (const [itemid, ms] of this.slowSteps) items.set(itemid, { itemid, stage: 'steps', ms, waiting: 0 });
    for (const stage of STAGES) {
      for (const { itemid, msPerValue: ms, entries } of this[stage].byItem.values())
        if (ms > SLOW_MS || entries.length > 1) items.set(itemid, { itemid, stage, ms, waiting: entries.length });
    }
    return [...items.values()].sort(byMostWork).slice(0, MAX_REPORTED_ITEMS);
  }
}

export const byMostWork = (a: SlowItem, b: SlowItem): number => b.ms * (b.waiting + 1) - a.ms * (a.waiting + 1);
