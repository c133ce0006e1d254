import { DAY } from '@tocsin/model';

/** Trends are rolled up from history, so a row stays this long whatever its item asks. */
const LEAST_STAY_SECONDS = 2 * DAY;

/**
 * Tables are partitioned by the day of expiry, so that expiring is dropping files. That day is rounded up by at
 * most an eighth of the retention, which leaves each retention some sixteen partitions, however long it is.
 */
export class Retention {
  readonly #stepDays: number;

  constructor(readonly seconds: number) {
    this.#stepDays = 2 ** Math.floor(Math.log2(Math.max(1, seconds / DAY / 8)));
  }

  /** In days since 1970, as a `Date` column holds it. */
  expiryDay(clock: number, now: number): number {
    const expiry = Math.max(clock + this.seconds, now + LEAST_STAY_SECONDS);
    return Math.ceil(expiry / DAY / this.#stepDays) * this.#stepDays;
  }
}
