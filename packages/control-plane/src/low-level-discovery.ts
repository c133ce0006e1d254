import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Alerting, type LldError, updateItemStateProblem } from '@tocsin/alerting';
import { type Bus, ValueBlockBuilder, ValuePublisher } from '@tocsin/bus';
import {
  continueLldRule,
  fillInventory,
  hostOfItem,
  type LldOutcome,
  LldProgress,
  type LldRun,
  type ReplicatedConfig,
  systemOrigin,
  type Transaction,
  settingsOfItem,
} from '@tocsin/config';
import { type LldOrInventoryValue, MAX_NS } from '@tocsin/model';
import { hashSecret, type Pausable } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter } from '@tocsin/telemetry';
import { getOrCreate, groupBy } from '@tocsin/utils';
import { type QueuedValue, SlowDiscoveries, startRun } from './slow-discoveries.ts';

/** What one write did with the values at the head of the queue. */
interface Batch {
  /** How many values it took from the queue. */
  count: number;
  readonly finished: [LldOrInventoryValue, LldOutcome][];
  /** The values that are left to the slow rules, each with its run if that has begun. */
  readonly slow: [QueuedValue, LldRun | undefined][];
}

const CHANGES_PER_ROUND = 10_000;
/** Other writes wait for a transaction, so a long queue of values is split over several transactions. */
const TRANSACTION_MS = 100;
/** A value that takes longer than this is finished among the slow rules. */
const SLOW_VALUE_MS = 250;
const SAVE_CURSOR_MS = 20_000;

/**
 * A job of the leader: applies the values of LLD rules and inventory items to the configuration. It reads the engines'
 * state changes with its own cursor, so that problems never wait for it. Applying a value twice changes nothing.
 */
export class LowLevelDiscovery {
  /** By host and rule, the hash of a value that needs no applying: it changed nothing, and left nothing to expire. */
  readonly #unchanged = new Map<number, Map<number, string>>();
  readonly #publisher: ValuePublisher;
  readonly #meter: BusyMeter;
  readonly #slow: SlowDiscoveries;
  /** The rules' errors that are not in the runtime state yet. Null clears an error. */
  readonly #errors = new Map<number, LldError | null>();
  /** The values that have been read, and not applied. */
  #queue: QueuedValue[] = [];
  /** How far the state changes have been read. Undefined until this server's first round as the leader. */
  #cursor: number | undefined;
  #hasUnsavedWork = false;
  #cursorSavedAt = 0;
  /** Resolves when the jobs of this server's last term as the leader have ended, and their work is forgotten. */
  #lastTerm = Promise.resolve();

  constructor(
    private readonly bus: Bus,
    private readonly config: ReplicatedConfig,
    private readonly alerting: Alerting,
  ) {
    this.#publisher = new ValuePublisher(bus);
    this.#slow = new SlowDiscoveries(config);
    this.#meter = bus.telemetry.meter('discovery');
    bus.telemetry.metric('lld_queue_values', () => this.#queue.length + this.#slow.valueCount);
    config.onChange(({ hostids }) => hostids.forEach((hostid) => this.#unchanged.delete(hostid)));
  }

  /** Runs the job until the returned function is called. */
  lead(isLeading: () => boolean): () => Promise<unknown> {
    const { telemetry } = this.bus;
    const lastTerm = this.#lastTerm;
    const job: BackgroundJob = new BackgroundJob(
      telemetry,
      { activity: 'applying discovery rules', everyMs: 5000, spacingMs: 50 },
      async () => {
        await lastTerm;
        if (isLeading() && (await this.#meter.hold(() => this.#round(isLeading, slowJob.wake)))) job.wake();
      },
    );
    const slowJob = new BackgroundJob(
      telemetry,
      { activity: 'applying slow discovery rules', everyMs: 5000 },
      async () => {
        await lastTerm;
        while (!this.#slow.isEmpty && isLeading()) {
          await this.#meter.hold(() => this.#slow.advance(isLeading, (value, outcome) => this.#record(value, outcome)));
          job.wake();
        }
      },
    );
    this.alerting.onLldValue = job.wake;
    const stop = async (): Promise<void> => {
      await Promise.all([lastTerm, job.stop(), slowJob.stop()]);
      this.#slow.clear();
      this.#errors.clear();
      this.#queue = [];
      this.#cursor = undefined;
    };
    return () => (this.#lastTerm = stop());
  }

  /** Applies the next state changes. Returns true if there may be more. */
  async #round(isLeading: () => boolean, wakeSlowJob: () => void): Promise<boolean> {
    const from = this.#cursor;
    const hadQueue = this.#queue.length > 0;
    if (!hadQueue) this.#cursor = from === undefined ? await this.#readBacklog() : await this.#read(from);
    while (this.#queue.length > 0 && !this.#slow.isFull && isLeading()) {
      const batch = await this.config.writePausably(systemOrigin('discovery'), (transaction) =>
        this.#apply(transaction, isLeading),
      );
      for (const [value, outcome] of batch.finished) await this.#record(value, outcome);
      for (const [queued, run] of batch.slow) this.#slow.add(queued, run);
      if (batch.slow.length > 0) wakeSlowJob();
      this.#queue.splice(0, batch.count);
      this.#hasUnsavedWork = true;
    }
    await this.#save(Math.min(this.#queue[0]?.cursor ?? this.#cursor!, this.#slow.cursor));
    return this.#queue.length === 0 && (hadQueue || this.#cursor !== from);
  }

  /** Queues the values among the next state changes, and returns the position after them. */
  async #read(from: number): Promise<number> {
    const { changes, cursor } = await this.alerting.stateChanges.read(from, CHANGES_PER_ROUND);
    for (const change of changes) if ('value' in change) this.#queue.push({ value: change, cursor: from });
    return cursor;
  }

  /**
   * A slow rule holds the saved cursor back, so the former leader may have applied values far past it. Of those, only
   * each item's newest is queued: an older one would treat as lost what a newer one has discovered.
   */
  async #readBacklog(): Promise<number> {
    const { discoveryCursor, cursor: end } = this.alerting.state.counters;
    const newest = new Map<number, QueuedValue>();
    let cursor = discoveryCursor;
    while (cursor < end) {
      const { changes, cursor: next } = await this.alerting.stateChanges.read(cursor, CHANGES_PER_ROUND);
      if (next === cursor) break;
      for (const change of changes)
        if ('value' in change) newest.set(change.itemid, { value: change, cursor: discoveryCursor });
      cursor = next;
    }
    this.#queue = [...newest.values()];
    return cursor;
  }

  /** Saves the rules' errors, and the position before which every value has been applied. */
  async #save(cursor: number): Promise<void> {
    const { counters } = this.alerting.state;
    const isCursorDue = cursor > counters.discoveryCursor && Date.now() > this.#cursorSavedAt + SAVE_CURSOR_MS;
    if (!this.#hasUnsavedWork && !isCursorDue && this.#errors.size === 0) return;
    const errors = [...this.#errors];
    await this.alerting.updateState((stateTransaction) => {
      stateTransaction.counters.discoveryCursor = Math.max(cursor, this.alerting.state.counters.discoveryCursor);
      for (const [id, error] of errors) {
        if (
          !this.config.tables.item.has(id) ||
          isDeepStrictEqual(error ?? undefined, stateTransaction.get('ruleNotes', id))
        )
          continue;
        stateTransaction.set('ruleNotes', id, error ?? undefined);
        updateItemStateProblem(stateTransaction, id);
      }
    });
    for (const [id, error] of errors) if (this.#errors.get(id) === error) this.#errors.delete(id);
    this.#hasUnsavedWork = false;
    this.#cursorSavedAt = Date.now();
  }

  /**
   * Applies as many of the queued values as fit in one transaction. This runs again after a conflict, which may be with
   * a new leader that has applied newer values.
   */
  *#apply(transaction: Transaction, isLeading: () => boolean): Pausable<Batch> {
    const batch: Batch = { count: 0, finished: [], slow: [] };
    const deadline = performance.now() + TRANSACTION_MS;
    while (batch.count < this.#queue.length && performance.now() < deadline && isLeading()) {
      yield;
      const queued = this.#queue[batch.count++]!;
      const { value } = queued;
      const item = transaction.tables.item.find(value.itemid);
      if (!item) continue;
      const isRepeated = batch.finished.some(([{ itemid }]) => itemid === item.id);
      if (value.kind === 'inventory') {
        fillInventory(transaction, item.id, value.value);
      } else if (this.#slow.has(item.id) || batch.slow.some(([slow]) => slow.value.itemid === item.id)) {
        batch.slow.push([queued, undefined]);
      } else if (isRepeated || this.#unchanged.get(item.hostid)?.get(item.id) !== hashSecret(value.value)) {
        const run = yield* startRun(value);
        const slowAt = performance.now() + SLOW_VALUE_MS;
        const result = yield* continueLldRule(transaction, this.config, run, () => performance.now() > slowAt);
        if (result instanceof LldProgress) batch.slow.push([queued, { ...run, progress: result }]);
        else batch.finished.push([value, result]);
      }
    }
    return batch;
  }

  async #record({ itemid, value, clock }: LldOrInventoryValue, outcome: LldOutcome): Promise<void> {
    const { config } = this;
    const { error, hasFailed, isFinal, nestedRuleValues } = outcome;
    if (!config.tables.item.has(itemid)) return;
    const hostid = hostOfItem(config.tables, itemid);
    const text = error && config.macros.maskSecrets(error, [hostid], settingsOfItem(config.tables, itemid));
    this.#errors.set(itemid, text === '' ? null : { text, hasFailed });
    const unchanged = getOrCreate(this.#unchanged, hostid, () => new Map());
    if (isFinal) unchanged.set(itemid, hashSecret(value));
    else unchanged.delete(itemid);
    await this.#publishNested(nestedRuleValues, clock);
  }

  /** Sends each discovered row to its nested LLD rules, as their value. */
  async #publishNested(nestedRuleValues: LldOutcome['nestedRuleValues'], clock: number): Promise<void> {
    const { config } = this;
    const existing = nestedRuleValues.filter(({ itemid }) => config.tables.item.has(itemid));
    for (const [partition, values] of groupBy(existing, ({ itemid }) =>
      config.streamOf(hostOfItem(config.tables, itemid)),
    )) {
      const block = new ValueBlockBuilder();
      for (const { itemid, value } of values) block.add(itemid, clock, randomInt(MAX_NS), value);
      await this.#publisher.send(partition, block, config.revision);
    }
  }
}
