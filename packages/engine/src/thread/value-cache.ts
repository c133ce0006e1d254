import type { Selection } from '@tocsin/expression';
import { HOUR, type LogFields, type TrendRow, type Value, type ValueType } from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';
import { ensure, sum } from '@tocsin/utils';
import type { Loaded, ThreadMetrics } from '../messages.ts';
import { seriesOf, Window } from './window.ts';

export interface Cached {
  readonly id: number;
  readonly valueType: ValueType;
  /** Its new values do not come here, so what is loaded of it soon goes stale. */
  readonly isVisitor: boolean;
  windows: Window[] | undefined;
  trends: StoredHours[] | undefined;
}

export interface StoredHours {
  readonly from: number;
  readonly till: number;
  readonly hours: readonly TrendRow[];
  lastUsed: number;
}

const WINDOW_OVERHEAD_BYTES = 400;
const HOUR_BYTES = 100;
const PAST_IDLE_SECONDS = 600;
const NONE: readonly never[] = [];

/** The values that triggers read. It learns from their reads how much to keep, and holds nothing else. */
export class ValueCache {
  readonly #items = new Set<Cached>();

  constructor(
    private readonly limitBytes: number,
    private readonly figures: ThreadMetrics,
  ) {}

  select(
    item: Cached,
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

  hours(item: Cached, from: number, till: number, now: number): readonly TrendRow[] | undefined {
    const stored = item.trends?.find((each) => each.from === from && each.till === till);
    if (stored) stored.lastUsed = now;
    return stored?.hours;
  }

  add(item: Cached, clock: number, ns: number, value: Value, log: LogFields | undefined, now: number): void {
    if (item.trends)
      this.#keep(
        item,
        () => true,
        ({ from, till }) => clock < from || clock >= till + HOUR,
      );
    for (const window of item.windows ?? NONE) {
      // A slice of a batch's text would keep all of that text alive.
      window.add(clock, ns, typeof value === 'string' ? Buffer.from(value).toString() : value, now, log);
      this.#count(window);
    }
  }

  fill(item: Cached, loaded: Exclude<Loaded, { answer: unknown }>, now: number): void {
    const { from, till } = loaded.need;
    if ('hours' in loaded) {
      const hours = loaded.hours.get(item.id)!;
      (item.trends ??= []).push({ from, till, hours, lastUsed: now });
      this.figures.cacheBytes += hours.length * HOUR_BYTES;
    } else {
      const [earlier, later] = [loaded.before, loaded.within].map((all) => indexOf(all).get(item.id));
      const window = new Window((earlier?.values.length ?? 0) < loaded.need.count ? 0 : from, till);
      seriesOf([earlier, later], window.series);
      window.lastUsed = now;
      this.#keep(
        item,
        (other) => other.from < window.from || other.till > window.till || reachesFurther(other, window),
        () => true,
      );
      (item.windows ??= []).unshift(window);
      this.#count(window);
    }
    this.#items.add(item);
  }

  forget(item: Cached): void {
    if (item.windows ?? item.trends)
      this.#keep(
        item,
        () => false,
        () => false,
      );
  }

  /** Drops what lies in the past, and is read no more. */
  sweep(now: number): void {
    const isInUse = ({ lastUsed }: { lastUsed: number }): boolean => lastUsed > now - PAST_IDLE_SECONDS;
    for (const item of this.#items) {
      const isOnly = item.windows?.length === 1;
      if (item.trends ?? !isOnly)
        this.#keep(item, (window) => isOnly || window.till === Infinity || isInUse(window), isInUse);
    }
  }

  /** Evicts the items that were read longest ago, with some room to spare. */
  enforceLimit(): void {
    if (this.figures.cacheBytes <= this.limitBytes) return;
    const aged = Array.from(this.#items, (item) => ({
      item,
      lastUsed: Math.max(...[...(item.windows ?? NONE), ...(item.trends ?? NONE)].map((each) => each.lastUsed)),
    }));
    for (const { item } of aged.sort((a, b) => a.lastUsed - b.lastUsed)) {
      if (this.figures.cacheBytes <= 0.9 * this.limitBytes) return;
      this.forget(item);
    }
  }

  #count(window: Window): void {
    const bytes = window.series.bytes + WINDOW_OVERHEAD_BYTES;
    this.figures.cacheBytes += bytes - window.countedBytes;
    window.countedBytes = bytes;
  }

  #keep(item: Cached, wantsWindow: (window: Window) => boolean, wantsHours: (stored: StoredHours) => boolean): void {
    const before = sizeOf(item);
    const unlessEmpty = <T>(all: T[] | undefined): T[] | undefined => (all?.length ? all : undefined);
    item.windows = unlessEmpty(item.windows?.filter(wantsWindow));
    item.trends = unlessEmpty(item.trends?.filter(wantsHours));
    this.figures.cacheBytes -= before - sizeOf(item);
    if (!item.windows && !item.trends) this.#items.delete(item);
  }
}

function sizeOf({ windows = [], trends = [] }: Cached): number {
  return sum(windows, ({ countedBytes }) => countedBytes) + sum(trends, ({ hours }) => hours.length * HOUR_BYTES);
}

const indexes = new WeakMap<readonly ItemValues[], Map<number, ItemValues>>();

function indexOf(all: readonly ItemValues[]): Map<number, ItemValues> {
  return ensure(indexes, all, () => new Map(all.map((values) => [values.itemid, values])));
}

/** Whether `a` holds a value from before all that `b` has. */
function reachesFurther(a: Window, b: Window): boolean {
  return (
    a.series.length > 0 && (b.series.length === 0 || b.series.countUpTo(a.series.clockAt(0), a.series.nsAt(0)) === 0)
  );
}
