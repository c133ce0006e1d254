import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Alerting, type LldError, noteItemState } from '@tocsin/alerting';
import { type Bus, ValueBlockBuilder, ValuePublisher } from '@tocsin/bus';
import { byTocsin, fillInventory, hostOfItem, type ReplicatedConfig, type RuleOutcome, runRule } from '@tocsin/config';
import type { Json } from '@tocsin/formats';
import { type ConfigValue, MAX_NS } from '@tocsin/model';
import { discoveredRows } from '@tocsin/preprocessing';
import { hashSecret } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import type { BusyMeter } from '@tocsin/telemetry';
import { ensure, groupBy } from '@tocsin/utils';

const CHANGES_PER_ROUND = 10_000;
/** A transaction holds the main thread, so a long queue of results is worked off in several. */
const TRANSACTION_MS = 100;
const NOTE_CURSOR_MS = 20_000;

/**
 * The leader's job of turning what discovery rules and inventory items have reported into configuration. It reads the
 * engines' outcomes at its own pace, so that no problem waits behind it. Doing a result twice changes nothing.
 */
export class LowLevelDiscovery {
  /** By host and rule, the last value that changed nothing and left nothing to expire. */
  readonly #settled = new Map<number, Map<number, string>>();
  readonly #courier: ValuePublisher;
  readonly #meter: BusyMeter;
  #cursor = 0;
  #notedAt = 0;

  constructor(
    private readonly bus: Bus,
    private readonly config: ReplicatedConfig,
    private readonly alerting: Alerting,
  ) {
    this.#courier = new ValuePublisher(bus);
    this.#meter = bus.telemetry.meter('discovery');
    config.onChange(({ hostids }) => hostids.forEach((hostid) => this.#settled.delete(hostid)));
  }

  /** Does the job until the returned function is called. */
  lead(): () => Promise<unknown> {
    const loop: BackgroundJob = new BackgroundJob(
      this.bus.telemetry,
      { activity: 'applying discovery rules', everyMs: 5000, spacingMs: 50 },
      async () => {
        if (await this.#meter.hold(() => this.#round())) loop.wake();
      },
    );
    const unsubscribe = this.alerting.feed.onOutcome(loop.wake);
    return () => (unsubscribe(), loop.stop());
  }

  /** True if there may be more. */
  async #round(): Promise<boolean> {
    const { status, feed } = this.alerting;
    const from = Math.max(this.#cursor, status.marks.discoveryCursor);
    const { changes, cursor } = await feed.read(from, CHANGES_PER_ROUND);
    const waiting = changes.filter((change) => 'value' in change);
    const hasResults = waiting.length > 0;
    const notes = new Map<number, LldError | null>();
    while (waiting.length > 0) waiting.splice(0, await this.#apply(waiting, notes));
    if (hasResults || (cursor > status.marks.discoveryCursor && Date.now() > this.#notedAt + NOTE_CURSOR_MS)) {
      await this.alerting.record((draft) => {
        draft.marks.discoveryCursor = Math.max(cursor, status.marks.discoveryCursor);
        for (const [id, note] of notes) {
          if (!this.config.tables.item.has(id) || isDeepStrictEqual(note ?? undefined, draft.get('ruleNotes', id)))
            continue;
          draft.set('ruleNotes', id, note ?? undefined);
          noteItemState(draft, id);
        }
      });
      this.#notedAt = Date.now();
    }
    this.#cursor = cursor;
    return cursor > from;
  }

  /** Returns how many of the results it has dealt with. */
  async #apply(results: readonly ConfigValue[], notes: Map<number, LldError | null>): Promise<number> {
    const { config } = this;
    const { done, outcomes } = await config.write(byTocsin('discovery'), (transaction) => {
      const round = { done: 0, outcomes: [] as [ConfigValue, RuleOutcome][] };
      for (
        const start = performance.now();
        round.done < results.length && performance.now() - start < TRANSACTION_MS;
        round.done++
      ) {
        const result = results[round.done]!;
        const item = transaction.tables.item.find(result.itemid);
        const isRepeated = round.outcomes.some(([{ itemid }]) => itemid === result.itemid);
        if (!item || (!isRepeated && this.#settled.get(item.hostid)?.get(item.id) === hashSecret(result.value)))
          continue;
        if (result.kind === 'inventory') fillInventory(transaction, item.id, result.value);
        else
          round.outcomes.push([result, runRule(transaction, config, item.id, discoveredRows(result.value) as Json[])]);
      }
      return round;
    });
    for (const [{ itemid, value, clock }, { notes: text, hasFailed, isFinal, feeds }] of outcomes.filter(([each]) =>
      config.tables.item.has(each.itemid),
    )) {
      const hostid = hostOfItem(config.tables, itemid);
      notes.set(itemid, text === '' ? null : { text: config.macros.masked(text, [hostid]), hasFailed });
      const settled = ensure(this.#settled, hostid, () => new Map());
      if (isFinal) settled.set(itemid, hashSecret(value));
      else settled.delete(itemid);
      await this.#feed(feeds, clock);
    }
    return done;
  }

  async #feed(feeds: RuleOutcome['feeds'], clock: number): Promise<void> {
    const { config } = this;
    const existing = feeds.filter(({ itemid }) => config.tables.item.has(itemid));
    for (const [partition, some] of groupBy(existing, ({ itemid }) =>
      config.partitionOf(hostOfItem(config.tables, itemid)),
    )) {
      const columns = new ValueBlockBuilder();
      for (const { itemid, value } of some) columns.add(itemid, clock, randomInt(MAX_NS), value);
      await this.#courier.send(partition, columns, config.revision);
    }
  }
}
