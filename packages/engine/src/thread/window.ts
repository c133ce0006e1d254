import { type Selection, Series } from '@tocsin/expression';
import type { LogFields, Value } from '@tocsin/model';
import type { ItemValues } from '@tocsin/storage';

/** Values may come this much out of order without a trip to ClickHouse. */
const SLACK_SECONDS = 30;

/** A gapless stretch of one item's history: every value from its oldest, or from `from` if earlier, to `till`. */
export class Window {
  readonly series = new Series();
  lastUsed = 0;
  /** What the cache has booked for it. */
  countedBytes = 0;
  /** The most that has been asked of it, which is what it keeps. */
  #seconds = 0;
  #count = 0;

  /** A window that is open to the future has `till` at infinity. One that begins at 0 has all there is. */
  constructor(
    public from: number,
    readonly till: number,
  ) {}

  /** The last `seconds`, or else the last `count` values, up to a moment. Undefined if it may lack some. */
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
    const needless = this.series.countUpTo(clock - this.#seconds - SLACK_SECONDS, 0) - this.#count - 1;
    if (needless <= 0) return;
    this.from = this.series.clockAt(needless - 1) + 1;
    this.series.dropOldest(needless);
  }
}

export function seriesOf(all: readonly (ItemValues | undefined)[], series = new Series()): Series {
  for (const each of all)
    each?.values.forEach((value, index) =>
      series.add(each.clocks[index]!, each.nanos[index]!, value, each.logs?.[index]),
    );
  return series;
}
