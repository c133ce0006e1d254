import type { Selection } from '@tocsin/expression';
import { ensure, groupBy, HOUR, sum, type Value, type ValueType } from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';
import type { Loaded, Need, ThreadFigures } from '../messages.ts';
import { Window } from './window.ts';

export interface Cached {
  readonly id: number;
  readonly valueType: ValueType;
  windows: Window[] | undefined;
}

interface Wish {
  from: number;
  till: number;
  count: number;
}

const WINDOW_OVERHEAD_BYTES = 400;
const PAST_WINDOW_IDLE_SECONDS = 600;

const sizeOf = (window: Window): number => window.series.bytes + WINDOW_OVERHEAD_BYTES;

/** The reads that missed, gathered so that a few queries serve them all. */
export class Misses {
  readonly #wishes = new Map<Cached, Wish[]>();

  get isEmpty(): boolean {
    return this.#wishes.size === 0;
  }

  /** Ranges are widened to round numbers, so that items with like ones share a query. */
  note(item: Cached, clock: number, seconds: number, count: number, now: number): void {
    const step = 2 ** Math.ceil(Math.log2(Math.max(256, seconds / 4)));
    const from = Math.max(0, Math.floor((Math.min(clock, now) - seconds) / step) * step);
    const till = clock > now - HOUR ? Infinity : (Math.ceil(clock / HOUR) + 1) * HOUR;
    const wishes = ensure(this.#wishes, item, () => []);
    const near = wishes.find((wish) => wish.from <= till && from <= wish.till);
    if (!near) return void wishes.push({ from, till, count });
    Object.assign(near, {
      from: Math.min(near.from, from),
      till: Math.max(near.till, till),
      count: Math.max(near.count, count),
    });
  }

  take(): Need[] {
    const all = [...this.#wishes].flatMap(([item, wishes]) => wishes.map((wish) => ({ item, wish })));
    this.#wishes.clear();
    const groups = groupBy(all, ({ item, wish }) => `${item.valueType} ${wish.from} ${wish.till} ${wish.count}`);
    return Array.from(groups.values(), (group) => ({
      ...group[0]!.wish,
      valueType: group[0]!.item.valueType,
      itemids: group.map(({ item }) => item.id),
    }));
  }
}

/** The values that triggers read. It learns from their reads how much to keep, and holds nothing else. */
export class ValueCache {
  readonly #items = new Set<Cached>();

  constructor(
    private readonly limitBytes: number,
    private readonly figures: ThreadFigures,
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
    for (const window of item.windows ?? NO_WINDOWS) {
      const selection = window.select(clock, ns, seconds, count, shiftedBy);
      if (!selection) continue;
      window.lastUsed = now;
      return selection;
    }
    return undefined;
  }

  add(item: Cached, clock: number, ns: number, value: Value, now: number): void {
    for (const window of item.windows ?? NO_WINDOWS) {
      const before = window.series.bytes;
      // A slice of a batch's text would keep all of that text alive.
      window.add(clock, ns, typeof value === 'string' ? Buffer.from(value).toString() : value, now);
      this.figures.cacheBytes += window.series.bytes - before;
    }
  }

  fill({ need, within, before }: Loaded, items: ReadonlyMap<number, Cached>, now: number): void {
    const [older, newer] = [before, within].map((all) => new Map(all.map((values) => [values.itemid, values])));
    for (const itemid of need.itemids) {
      const item = items.get(itemid)!;
      const earlier = older!.get(itemid);
      const isWhole = (earlier?.values.length ?? 0) < need.count;
      const window = new Window(isWhole ? 0 : need.from, need.till);
      for (const values of [earlier, newer!.get(itemid)]) if (values) pour(values, window);
      window.lastUsed = now;
      this.#keep(
        item,
        (other) => other.from < window.from || other.till > window.till || reachesFurther(other, window),
      );
      this.figures.cacheBytes += sizeOf(window);
      (item.windows ??= []).unshift(window);
      this.#items.add(item);
    }
  }

  forget(item: Cached): void {
    if (item.windows) this.#keep(item, () => false);
  }

  /** Drops windows on the past that nobody reads any more. */
  sweep(now: number): void {
    const isWanted = (window: Window): boolean =>
      window.till === Infinity || window.lastUsed > now - PAST_WINDOW_IDLE_SECONDS;
    for (const item of this.#items) if (item.windows!.length > 1) this.#keep(item, isWanted);
  }

  /** Evicts the items that were read longest ago, with some room to spare. */
  enforceLimit(): void {
    if (this.figures.cacheBytes <= this.limitBytes) return;
    const aged = Array.from(this.#items, (item) => ({
      item,
      lastUsed: Math.max(...item.windows!.map((window) => window.lastUsed)),
    }));
    for (const { item } of aged.sort((a, b) => a.lastUsed - b.lastUsed)) {
      if (this.figures.cacheBytes <= 0.9 * this.limitBytes) return;
      this.forget(item);
    }
  }

  #keep(item: Cached, isWanted: (window: Window) => boolean): void {
    const windows = item.windows ?? [];
    const kept = windows.filter(isWanted);
    this.figures.cacheBytes -= sum(windows, sizeOf) - sum(kept, sizeOf);
    item.windows = kept.length > 0 ? kept : undefined;
    if (!item.windows) this.#items.delete(item);
  }
}

const NO_WINDOWS: readonly Window[] = [];

function pour({ clocks, nanos, values }: ItemValues, { series }: Window): void {
  values.forEach((value, index) => series.add(clocks[index]!, nanos[index]!, value));
}

/** Whether `a` holds a value from before all that `b` has. */
function reachesFurther(a: Window, b: Window): boolean {
  return (
    a.series.length > 0 && (b.series.length === 0 || b.series.countUpTo(a.series.clockAt(0), a.series.nsAt(0)) === 0)
  );
}
