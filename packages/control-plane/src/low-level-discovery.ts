import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Alerting, type LldError, updateItemStateProblem } from '@tocsin/alerting';
import { type Bus, ValueBlockBuilder, ValuePublisher } from '@tocsin/bus';
import {
  fillInventory,
  hostOfItem,
  type LldOutcome,
  type ReplicatedConfig,
  runLldRule,
  systemOrigin,
} from '@tocsin/config';
import type { Json } from '@tocsin/formats';
import { type LldOrInventoryValue, MAX_NS } from '@tocsin/model';
import { parseLldRows } from '@tocsin/preprocessing';
import { hashSecret } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter } from '@tocsin/telemetry';
import { getOrCreate, groupBy } from '@tocsin/utils';

const CHANGES_PER_ROUND = 10_000;
/** A transaction blocks the main thread, so a long queue of values is split over several transactions. */
const TRANSACTION_MS = 100;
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
  #cursor = 0;
  #cursorSavedAt = 0;

  constructor(
    private readonly bus: Bus,
    private readonly config: ReplicatedConfig,
    private readonly alerting: Alerting,
  ) {
    this.#publisher = new ValuePublisher(bus);
    this.#meter = bus.telemetry.meter('discovery');
    config.onChange(({ hostids }) => hostids.forEach((hostid) => this.#unchanged.delete(hostid)));
  }

  /** Runs the job until the returned function is called. */
  lead(): () => Promise<unknown> {
    const job: BackgroundJob = new BackgroundJob(
      this.bus.telemetry,
      { activity: 'applying discovery rules', everyMs: 5000, spacingMs: 50 },
      async () => {
        if (await this.#meter.hold(() => this.#round())) job.wake();
      },
    );
    const unsubscribe = this.alerting.stateChanges.onChanges(job.wake);
    return () => {
      unsubscribe();
      return job.stop();
    };
  }

  /** Applies the next state changes. Returns true if there may be more. */
  async #round(): Promise<boolean> {
    const { state, stateChanges } = this.alerting;
    const from = Math.max(this.#cursor, state.counters.discoveryCursor);
    const { changes, cursor } = await stateChanges.read(from, CHANGES_PER_ROUND);
    const waiting = changes.filter((change) => 'value' in change);
    const hasResults = waiting.length > 0;
    const errors = new Map<number, LldError | null>();
    while (waiting.length > 0) waiting.splice(0, await this.#apply(waiting, errors));
    if (hasResults || (cursor > state.counters.discoveryCursor && Date.now() > this.#cursorSavedAt + SAVE_CURSOR_MS)) {
      await this.alerting.updateState((stateTransaction) => {
        stateTransaction.counters.discoveryCursor = Math.max(cursor, state.counters.discoveryCursor);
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
      this.#cursorSavedAt = Date.now();
    }
    this.#cursor = cursor;
    return cursor > from;
  }

  /** Applies as many of the values as fit in one transaction, and returns their number. */
  async #apply(results: readonly LldOrInventoryValue[], errors: Map<number, LldError | null>): Promise<number> {
    const { config } = this;
    const { done, applied } = await config.write(systemOrigin('discovery'), (transaction) => {
      const round = { done: 0, applied: [] as [LldOrInventoryValue, LldOutcome][] };
      const deadline = performance.now() + TRANSACTION_MS;
      for (; round.done < results.length && performance.now() < deadline; round.done++) {
        const result = results[round.done]!;
        const item = transaction.tables.item.find(result.itemid);
        const isRepeated = round.applied.some(([{ itemid }]) => itemid === result.itemid);
        if (!item || (!isRepeated && this.#unchanged.get(item.hostid)?.get(item.id) === hashSecret(result.value)))
          continue;
        if (result.kind === 'inventory') fillInventory(transaction, item.id, result.value);
        else
          round.applied.push([result, runLldRule(transaction, config, item.id, parseLldRows(result.value) as Json[])]);
      }
      return round;
    });
    for (const [{ itemid, value, clock }, { error, hasFailed, isFinal, nestedRuleValues }] of applied) {
      if (!config.tables.item.has(itemid)) continue;
      const hostid = hostOfItem(config.tables, itemid);
      errors.set(itemid, error === '' ? null : { text: config.macros.maskSecrets(error, [hostid]), hasFailed });
      const unchanged = getOrCreate(this.#unchanged, hostid, () => new Map());
      if (isFinal) unchanged.set(itemid, hashSecret(value));
      else unchanged.delete(itemid);
      await this.#publishNested(nestedRuleValues, clock);
    }
    return done;
  }

  /** Sends each discovered row to its nested LLD rules, as their value. */
  async #publishNested(nestedRuleValues: LldOutcome['nestedRuleValues'], clock: number): Promise<void> {
    const { config } = this;
    const existing = nestedRuleValues.filter(({ itemid }) => config.tables.item.has(itemid));
    for (const [partition, values] of groupBy(existing, ({ itemid }) =>
      config.partitionOf(hostOfItem(config.tables, itemid)),
    )) {
      const block = new ValueBlockBuilder();
      for (const { itemid, value } of values) block.add(itemid, clock, randomInt(MAX_NS), value);
      await this.#publisher.send(partition, block, config.revision);
    }
  }
}
