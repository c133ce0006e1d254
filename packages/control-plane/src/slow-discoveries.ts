import {
  continueLldRule,
  findRows,
  hostOfItem,
  type LldOutcome,
  LldProgress,
  type LldRun,
  type ReplicatedConfig,
  systemOrigin,
} from '@tocsin/config';
import type { LldOrInventoryValue } from '@tocsin/model';
import { type Pausable, runInSlices } from '@tocsin/runtime';

/** A value, and a position in the state changes from which it would be read again. */
export interface QueuedValue {
  readonly value: LldOrInventoryValue;
  readonly cursor: number;
}

interface SlowRule {
  readonly hostid: number;
  readonly current: QueuedValue;
  /** Undefined until the rule's first turn. */
  run: LldRun | undefined;
  /** Only the newest value waits, since each value is the whole list of what there is. */
  next: QueuedValue | undefined;
  hasHostChanged: boolean;
}

const MAX_RULES = 32;
/** A write ends after `sharedMs` if another one waits. Otherwise it goes on, since its host is planned again after each. */
const WRITE = { sharedMs: 500, aloneMs: 10_000 };

export function* startRun({ itemid, value }: LldOrInventoryValue): Pausable<LldRun> {
  return { ruleid: itemid, json: yield* findRows(value), progress: new LldProgress() };
}

/** The LLD rules whose values take long to apply. They take turns, a write at a time, beside all other rules. */
export class SlowDiscoveries {
  /** In the order of their turns. */
  readonly #rules = new Map<number, SlowRule>();

  constructor(private readonly config: ReplicatedConfig) {
    config.onChange(({ hostids }) => {
      for (const rule of this.#rules.values()) rule.hasHostChanged ||= hostids.has(rule.hostid);
    });
  }

  get isEmpty(): boolean {
    return this.#rules.size === 0;
  }

  /** The values that are being applied, or wait for that. */
  get valueCount(): number {
    return this.#rules.size + [...this.#rules.values()].filter(({ next }) => next).length;
  }

  get isFull(): boolean {
    return this.#rules.size >= MAX_RULES;
  }

  /** The position from which another leader would have to read, to finish these values. */
  get cursor(): number {
    return Math.min(...Array.from(this.#rules.values(), ({ current }) => current.cursor));
  }

  has(ruleid: number): boolean {
    return this.#rules.has(ruleid);
  }

  /** `run` is given if a part of the value has been applied. */
  add(queued: QueuedValue, run?: LldRun): void {
    const { tables } = this.config;
    const { itemid } = queued.value;
    const rule = this.#rules.get(itemid);
    if (rule) rule.next = queued;
    else if (tables.item.has(itemid)) {
      const hostid = hostOfItem(tables, itemid);
      this.#rules.set(itemid, { hostid, current: queued, run, next: undefined, hasHostChanged: false });
    }
  }

  clear(): void {
    this.#rules.clear();
  }

  /** Makes one write for the rule whose turn it is. Calls `onOutcome` if that finishes the rule's value. */
  async advance(
    isLeading: () => boolean,
    onOutcome: (value: LldOrInventoryValue, outcome: LldOutcome) => Promise<void>,
  ): Promise<void> {
    const [ruleid, rule] = this.#rules.entries().next().value!;
    // To the back of the queue at once, so that a rule whose write fails does not keep the turn.
    this.#rules.delete(ruleid);
    this.#rules.set(ruleid, rule);
    const run = (rule.run ??= await runInSlices(startRun(rule.current.value)));
    const result = await this.#write(run, isLeading);
    if (result instanceof LldProgress) {
      rule.run = { ...run, progress: result };
      return;
    }
    // Rows of an earlier write may have met other prototypes or macros than the host has now.
    if (result) await onOutcome(rule.current.value, { ...result, isFinal: result.isFinal && !rule.hasHostChanged });
    this.#rules.delete(ruleid);
    if (rule.next) this.add(rule.next);
  }

  /** Resolves with undefined if the rule has been deleted. */
  #write(run: LldRun, isLeading: () => boolean): Promise<LldOutcome | LldProgress | undefined> {
    const { config } = this;
    const isAwaited = (): boolean => this.#rules.size > 1 || config.journal.isWriteWaiting;
    return config.writePausably(systemOrigin('discovery'), function* (transaction) {
      if (!transaction.tables.item.has(run.ruleid)) return undefined;
      // This runs again after a conflict, which may be with a new leader that has applied a newer value.
      if (!isLeading()) return run.progress;
      const startedAt = performance.now();
      return yield* continueLldRule(transaction, config, run, () => {
        const elapsedMs = performance.now() - startedAt;
        return elapsedMs > WRITE.sharedMs && (elapsedMs > WRITE.aloneMs || !isLeading() || isAwaited());
      });
    });
  }
}
