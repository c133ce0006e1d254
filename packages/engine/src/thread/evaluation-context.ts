import {
  EvaluationError,
  computeTrendRow,
  type ForeachQuery,
  type ForeachRow,
  type Operand,
  Pending,
  type Period,
  type Scope,
  type Selection,
  Unknown,
} from '@tocsin/expression';
import type { Json } from '@tocsin/formats';
import { HOUR, MAX_NS, type TrendRow } from '@tocsin/model';
import type { CrossItemQuery, LoadResult, PartitionProgress, ThreadMetrics } from '../messages.ts';
import { CacheMisses } from './cache-misses.ts';
import { type EvaluationTarget, type ItemState, TriggerState } from './state.ts';
import type { ValueCache } from './value-cache.ts';

/** Clocks may run this far ahead before a value counts as one from the future. */
export const CLOCK_SKEW_SECONDS = 600;
/** Values of two hosts may overtake each other by this much on their way to the engine. */
const TRANSIT_SECONDS = 30;
const MISSING = new Unknown('the values are being loaded');

/**
 * The Scope in which expressions run: a view of the value cache as of one timestamp. A read that the cache cannot
 * answer yields Unknown, sets `hasMissed`, and is recorded in `misses` to be loaded.
 */
export class EvaluationContext implements Scope {
  readonly misses = new CacheMisses();
  progress: PartitionProgress | undefined;
  now = 0;
  clock = 0;
  ns = 0;
  hasMissed = false;
  /** False for the rest of a round that has found history unavailable. */
  mayLoad = true;
  /** The values that ZMON conditions capture. Set only while the details of an event are collected. */
  captures: Map<string, Json> | undefined;
  items: readonly ItemState[] = [];
  #target!: EvaluationTarget;
  /** The item whose new value is being evaluated; undefined on a timer. */
  #cause: ItemState | undefined;
  readonly #answers = new Map<string, readonly unknown[] | Unknown>();

  constructor(
    private readonly cache: ValueCache,
    private readonly metrics: ThreadMetrics,
    private readonly openedAt: number,
    /** Whether values of the item have arrived, but wait on the slow path. */
    private readonly isWaiting: (item: ItemState) => boolean = () => false,
  ) {}

  get triggerValue(): number {
    return Number(this.#target.hasProblem);
  }

  /** Whether the round should pause to load what the last evaluation has missed. */
  get needsLoad(): boolean {
    return this.hasMissed && this.mayLoad;
  }

  /** Prepares one evaluation of `target` at a timestamp. */
  setTarget(target: EvaluationTarget, cause: ItemState | undefined, clock: number, ns: number): void {
    this.#target = target;
    this.#cause = cause;
    this.items = target.items;
    this.clock = clock;
    this.ns = ns;
    this.hasMissed = false;
  }

  /** Takes in what the Loader found for the recorded misses. */
  fill(results: readonly LoadResult[]): void {
    for (const result of results) {
      if ('answer' in result) this.#answers.set(JSON.stringify(result.request), result.answer);
      else for (const item of this.misses.itemsOf(result.request)) this.cache.fill(item, result, this.now);
    }
  }

  /** Discards what is valid for one round only. */
  endRound(): void {
    this.#answers.clear();
    if (!this.mayLoad) this.misses.take();
    this.mayLoad = true;
    for (const item of this.misses.endRound()) if (item.isHistoryOnly) this.cache.evict(item);
  }

  item(slot: number): ItemState {
    return this.items[slot]!;
  }

  select(slot: number, { seconds, count, shift }: Period): Selection | Unknown {
    const item = this.item(slot);
    let { clock, ns } = this;
    if (!this.#cause) {
      // Time stands still for a host whose collector is cut off. Otherwise its windows would run empty.
      const delivered = this.progress?.collectors.get(item.host.source)?.deliveredThrough ?? clock;
      clock = Math.max(delivered < clock - TRANSIT_SECONDS ? Math.floor(delivered) : clock, item.newestClock);
      ns = MAX_NS;
    } else if (item.host.hostid !== this.#cause.host.hostid) {
      // A newer value of another host may have come first. Going back in time would undo a result that still holds.
      const { latestClock, latestNs } = this.#target;
      const behind = latestClock - clock + (latestNs - ns) / 1e9;
      if (behind > 0 && behind <= TRANSIT_SECONDS) {
        clock = latestClock;
        ns = latestNs;
      }
    }
    const end = shift ? shift(clock) : clock;
    if (!(end >= 0 && end < 2 ** 32)) return new Unknown('the time shift leads outside the supported time range');
    return this.#read(item, end, ns, seconds, count, clock - end);
  }

  /** Trend rows. The current hour is computed from cached values, so that a new value does not cost a query. */
  trends(slot: number, from: number, till: number): readonly TrendRow[] | Unknown {
    const item = this.item(slot);
    const current = this.clock - (this.clock % HOUR);
    const last = Math.min(till, current - HOUR);
    const stored = from > last ? [] : this.cache.hours(item, from, last, this.now);
    if (!stored) this.#miss().addTrends(item, from, last);
    const live = from <= current && current <= till ? this.#read(item, this.clock, MAX_NS, HOUR, 0, 0) : undefined;
    if (!stored || live instanceof Unknown) return MISSING;
    const start = live?.series.countUpTo(current - 1, MAX_NS) ?? 0;
    return live && live.end > start
      ? [...stored, computeTrendRow({ ...live, start }, current, item.valueType)]
      : stored;
  }

  /**
   * For `nodata`: 1 if the item has provably had no value for `seconds`, and Pending while that cannot be proven.
   * Unless `strict`, time counts only as far as the item's collector has delivered.
   */
  noData(slot: number, seconds: number, strict: boolean): Operand {
    const item = this.item(slot);
    const newest = this.#read(item, Math.floor(this.now) + CLOCK_SKEW_SECONDS, MAX_NS, 0, 1, 0);
    if (newest instanceof Unknown) return newest;
    const lastValueAt = newest.end > newest.start ? newest.series.timeAt(newest.start) : undefined;

    const { progress } = this;
    const delivery = strict
      ? progress && { deliveredThrough: progress.caughtUpAt, since: progress.listeningSince }
      : progress?.collectors.get(item.host.source);
    const periodStart = (delivery?.deliveredThrough ?? this.now) - seconds;
    if (lastValueAt !== undefined && lastValueAt > periodStart) return 0;
    if (this.isWaiting(item)) return new Pending(`values of ${item.name} are waiting to be processed`);
    if (!delivery) return new Pending(`the collector of ${item.name} has not reported yet`);
    const watchedSince = Math.max(delivery.since, item.since || (lastValueAt === undefined ? this.openedAt : 0));
    return watchedSince <= periodStart ? 1 : new Pending(`${item.name} has not been watched for ${seconds} s yet`);
  }

  queryForeach(query: ForeachQuery): readonly ForeachRow[] | Unknown {
    return this.#query({ kind: 'foreach', foreach: query, hostid: this.#target.origin });
  }

  entities(slot: number): ReturnType<Scope['entities']> {
    // The origin of a formula is a host. Taken for a trigger's id, it would read the items of an unrelated trigger.
    if (!(this.#target instanceof TriggerState))
      return new EvaluationError('the entity functions work only in a trigger');
    return this.#query({ kind: 'entities', origin: this.#target.origin, slot });
  }

  capture(name: string, value: Json): void {
    this.captures?.set(name, value);
  }

  #query<T>(query: CrossItemQuery): readonly T[] | Unknown {
    const answer = this.#answers.get(JSON.stringify(query));
    if (!answer) this.#miss().addQuery(query);
    return (answer as T[] | Unknown | undefined) ?? MISSING;
  }

  #read(
    item: ItemState,
    clock: number,
    ns: number,
    seconds: number,
    count: number,
    shiftedBy: number,
  ): Selection | Unknown {
    const selection = this.cache.select(item, clock, ns, seconds, count, shiftedBy, this.now);
    if (selection) this.metrics.cacheHits++;
    else if (this.cache.isTruncated(item, this.now))
      return new Unknown(`${item.name} has too many values in the period`);
    else this.#miss().addValues(item, clock, seconds, count, this.now);
    return selection ?? MISSING;
  }

  #miss(): CacheMisses {
    this.hasMissed = true;
    return this.misses;
  }
}
