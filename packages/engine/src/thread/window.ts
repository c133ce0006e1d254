import { type Selection, Series } from '@tocsin/expression';
import type { LogFields, Value } from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';

/** Values may arrive this far out of order without causing a read from ClickHouse. */
const SLACK_SECONDS = 30;

/** A gapless range of one item's history: every value from its oldest, or from `from` if earlier, to `till`. */
export class Window {
  readonly series = new Series();
  lastUsed = 0;
  /** When a load found more values than may be read, and so gave this window only the newest. */
  truncatedAt: number | undefined = undefined;
  /** The size that the cache has accounted for this window. */
  countedBytes = 0;
  /** The longest period and the largest count that have been read. The window keeps that much. */
  #seconds = 0;
  #count = 0;

  /** A window that takes new values has `till` at Infinity. A window with `from` at 0 has the item's oldest value. */
  constructor(
    public from: number,
    readonly till: number,
  ) {}

  /** The last `count` values up to a timestamp, or else the last `seconds`. Undefined if some may be missing. */
  select(clock: number, ns: number, seconds: number, count: number, shiftedBy: number): Selection | undefined {
    if (clock > this.till) return undefined;
    const { series } = this;
    const end = series.countUpTo(clock, ns);
    const isCovered = this.from === 0 || (count > 0 ? end >= count : clock - seconds >= this.from);
    if (!isCovered) return undefined;
    if (seconds + shiftedBy > this.#seconds) this.#seconds = seconds + shiftedBy;
    if (count > this.#count) this.#count = count;
    return { series, start: count > 0 ? Math.max(0, end - count) : series.countUpTo(clock - seconds, ns), end };
  }

  add(clock: number, ns: number, value: Value, now: number, log?: LogFields): void {
    const { series } = this;
    if (clock > this.till || (clock < this.from && series.countUpTo(clock, ns) === 0)) return;
    series.add(clock, ns, value, log);
    if (series.isFull && this.till === Infinity && this.#seconds + this.#count > 0) this.#trim(Math.min(clock, now));
  }

  #trim(clock: number): void {
    const surplus = this.series.countUpTo(clock - this.#seconds - SLACK_SECONDS, 0) - this.#count - 1;
    if (surplus <= 0) return;
    this.from = this.series.clockAt(surplus - 1) + 1;
    this.series.dropOldest(surplus);
  }
}

/** Appends loaded values to a series. */
export function seriesOf(parts: readonly (ItemValues | undefined)[], series = new Series()): Series {
  for (const part of parts)
    part?.values.forEach((value, index) =>
      series.add(part.clocks[index]!, part.nanos[index]!, value, part.logs?.[index]),
    );
  return series;
}
