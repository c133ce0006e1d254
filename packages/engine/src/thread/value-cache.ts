import type { Selection } from '@tocsin/expression';
import { HOUR, type LogFields, type TrendRow, type Value, type ValueType } from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';
import { getOrCreate, sum } from '@tocsin/utils';
import type { LoadResult, ThreadMetrics } from '../messages.ts';
import { seriesOf, Window } from './window.ts';

/** What the cache needs of an item. Cached data hangs on the item itself, which saves a lookup for every read. */
export interface CachedItem {
  readonly id: number;
  readonly valueType: ValueType;
  /** The item's new values do not come to this partition, so whatever is loaded for it soon goes stale. */
  readonly isHistoryOnly: boolean;
  windows: Window[] | undefined;
  trends: CachedTrends[] | undefined;
}

export interface CachedTrends {
  readonly from: number;
  readonly till: number;
  readonly hours: readonly TrendRow[];
  lastUsed: number;
}

const WINDOW_OVERHEAD_BYTES = 400;
const HOUR_BYTES = 100;
/** Cached ranges of the past are dropped when they have not been read for this long. */
const PAST_IDLE_SECONDS = 600;
/** Eviction goes down to this fraction of the limit, so that it does not run again at once. */
const EVICT_TO_FRACTION = 0.9;
const RETRY_TRUNCATED_SECONDS = 300;
const NONE: readonly never[] = [];

/**
 * The recent values and trends that expressions read, shared by all partitions of a thread. An item is cached once a
 * read has missed and been loaded, and the cache learns from the reads how much of it to keep.
 */
export class ValueCache {
  readonly #items = new Set<CachedItem>();

  constructor(
    private readonly limitBytes: number,
    private readonly metrics: ThreadMetrics,
  ) {}

  select(
    item: CachedItem,
    clock: number,
    ns: number,
    seconds: number,
    count: number,
    shiftedBy: number,
    now: number,
  ): Selection | undefined {
    for (const window of item.windows ?? NONE) {
      const selection = window.select(clock, ns, seconds, count, shiftedBy);
      if (!selection) continue;
      window.lastUsed = now;
      return selection;
    }
    return undefined;
  }

  /** Whether the item has recently had too many values to load. A read that misses would then only fail again. */
  isTruncated(item: CachedItem, now: number): boolean {
    return (item.windows ?? NONE).some(({ truncatedAt = -Infinity }) => now < truncatedAt + RETRY_TRUNCATED_SECONDS);
  }

  hours(item: CachedItem, from: number, till: number, now: number): readonly TrendRow[] | undefined {
    const stored = item.trends?.find((entry) => entry.from === from && entry.till === till);
    if (stored) stored.lastUsed = now;
    return stored?.hours;
  }

  /** Adds a new value to the item's windows, and drops the cached trends that the value makes stale. */
  add(item: CachedItem, clock: number, ns: number, value: Value, log: LogFields | undefined, now: number): void {
    if (item.trends)
      this.#retain(
        item,
        () => true,
        ({ from, till }) => clock < from || clock >= till + HOUR,
      );
    for (const window of item.windows ?? NONE) {
      // A slice of a batch's text would keep all of that text alive.
      window.add(clock, ns, typeof value === 'string' ? Buffer.from(value).toString() : value, now, log);
      this.#updateSize(window);
    }
  }

  /** Stores what was loaded from history after a miss. */
  fill(item: CachedItem, loaded: Exclude<LoadResult, { answer: unknown }>, now: number): void {
    const { from, till } = loaded.request;
    if ('hours' in loaded) {
      const hours = loaded.hours.get(item.id)!;
      (item.trends ??= []).push({ from, till, hours, lastUsed: now });
      this.metrics.cacheBytes += hours.length * HOUR_BYTES;
    } else {
      const earlier = indexByItem(loaded.before).get(item.id);
      const later = indexByItem(loaded.within).get(item.id);
      const reachesStartOfHistory = (earlier?.values.length ?? 0) < loaded.request.count;
      const window = new Window(reachesStartOfHistory ? 0 : from, till);
      seriesOf([earlier, later], window.series);
      window.lastUsed = now;
      if (loaded.truncated.has(item.id)) {
        window.from = (earlier?.clocks[0] ?? till) + 1;
        window.truncatedAt = now;
      }
      this.#retain(
        item,
        (other) => other.from < window.from || other.till > window.till || reachesFurther(other, window),
        () => true,
      );
      (item.windows ??= []).unshift(window);
      this.#updateSize(window);
    }
    this.#items.add(item);
  }

  evict(item: CachedItem): void {
    if (item.windows ?? item.trends)
      this.#retain(
        item,
        () => false,
        () => false,
      );
  }

  /** Drops past windows and trends that are no longer read. */
  sweep(now: number): void {
    const isInUse = ({ lastUsed }: { lastUsed: number }): boolean => lastUsed > now - PAST_IDLE_SECONDS;
    for (const item of this.#items) {
      const hasOneWindow = item.windows?.length === 1;
      if (item.trends ?? !hasOneWindow)
        this.#retain(item, (window) => hasOneWindow || window.till === Infinity || isInUse(window), isInUse);
    }
  }

  /** Evicts the least recently read items if the cache is over its limit. */
  enforceLimit(): void {
    if (this.metrics.cacheBytes <= this.limitBytes) return;
    const aged = Array.from(this.#items, (item) => ({
      item,
      lastUsed: Math.max(...[...(item.windows ?? NONE), ...(item.trends ?? NONE)].map((entry) => entry.lastUsed)),
    }));
    for (const { item } of aged.sort((a, b) => a.lastUsed - b.lastUsed)) {
      if (this.metrics.cacheBytes <= EVICT_TO_FRACTION * this.limitBytes) return;
      this.evict(item);
    }
  }

  #updateSize(window: Window): void {
    const bytes = window.series.bytes + WINDOW_OVERHEAD_BYTES;
    this.metrics.cacheBytes += bytes - window.countedBytes;
    window.countedBytes = bytes;
  }

  #retain(
    item: CachedItem,
    wantsWindow: (window: Window) => boolean,
    wantsHours: (stored: CachedTrends) => boolean,
  ): void {
    const before = sizeOf(item);
    const unlessEmpty = <T>(list: T[] | undefined): T[] | undefined => (list?.length ? list : undefined);
    item.windows = unlessEmpty(item.windows?.filter(wantsWindow));
    item.trends = unlessEmpty(item.trends?.filter(wantsHours));
    this.metrics.cacheBytes -= before - sizeOf(item);
    if (!item.windows && !item.trends) this.#items.delete(item);
  }
}

function sizeOf({ windows = [], trends = [] }: CachedItem): number {
  return sum(windows, ({ countedBytes }) => countedBytes) + sum(trends, ({ hours }) => hours.length * HOUR_BYTES);
}

const indexes = new WeakMap<readonly ItemValues[], Map<number, ItemValues>>();

function indexByItem(list: readonly ItemValues[]): Map<number, ItemValues> {
  return getOrCreate(indexes, list, () => new Map(list.map((values) => [values.itemid, values])));
}

/** Whether `a` holds a value that is older than every value of `b`. */
function reachesFurther(a: Window, b: Window): boolean {
  return (
    a.series.length > 0 && (b.series.length === 0 || b.series.countUpTo(a.series.clockAt(0), a.series.nsAt(0)) === 0)
  );
}
