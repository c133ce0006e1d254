import { DAY } from '@tocsin/model';

/** Trends are rolled up from history, so a row is kept at least this long, whatever its item's retention. */
const MIN_RETENTION_SECONDS = 2 * DAY;

/**
 * Computes when a row expires. Tables are partitioned by the day of expiry, so that expiring rows only drops files.
 * That day is rounded up by at most an eighth of the retention, which gives any retention about sixteen partitions.
 */
export class Retention {
  readonly #stepDays: number;

  constructor(readonly seconds: number) {
    this.#stepDays = 2 ** Math.floor(Math.log2(Math.max(1, seconds / DAY / 8)));
  }

  /** In days since 1970, as a `Date` column holds it. */
  expiryDay(clock: number, now: number): number {
    const expiry = Math.max(clock + this.seconds, now + MIN_RETENTION_SECONDS);
    return Math.ceil(expiry / DAY / this.#stepDays) * this.#stepDays;
  }
}

/** Formats days since 1970 as `YYYY-MM-DD`, which is how JSON carries a `Date` column. */
export function formatDay(day: number): string {
  return new Date(day * DAY * 1000).toISOString().slice(0, 10);
}
