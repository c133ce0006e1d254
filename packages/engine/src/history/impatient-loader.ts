import { sleep } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import type { HistoryRequest, LoadResult } from '../messages.ts';
import type { Loader } from './loader.ts';

export const READING_HISTORY = 'reading history';
const PATIENCE_MS = 4000;
const RETRY_MS = 1000;
/** A load that came late may have been merely large. For this long, loads get all the time they need, or it would never be used. */
const UNLIMITED_PATIENCE_FOR_MS = 60_000;

/**
 * A partition does nothing else while it waits for history. So this gives up on a load when ClickHouse fails or does not
 * answer, and starts no other until that has changed. The triggers that the value cache can answer then go on.
 */
export class ImpatientLoader {
  /** The loads that were given up, and have not ended yet. */
  #overdueLoads = 0;
  #retryAt = 0;
  #patientUntil = 0;

  constructor(
    private readonly loader: Pick<Loader, 'load'>,
    private readonly telemetry: Telemetry,
  ) {}

  /** Resolves with undefined if history cannot be read now. */
  async load(requests: readonly HistoryRequest[]): Promise<LoadResult[] | undefined> {
    if (this.#overdueLoads > 0 || performance.now() < this.#retryAt) return undefined;
    const loading = this.#tryLoad(requests);
    if (performance.now() < this.#patientUntil) return loading;

    const timer = new AbortController();
    const result = await Promise.race([loading, sleep(PATIENCE_MS, timer.signal).then(() => 'overdue' as const)]);
    timer.abort();
    if (result !== 'overdue') return result;
    void this.#waitForOverdue(loading);
    return undefined;
  }

  async #tryLoad(requests: readonly HistoryRequest[]): Promise<LoadResult[] | undefined> {
    try {
      const loaded = await this.loader.load(requests);
      this.telemetry.succeeded(READING_HISTORY);
      return loaded;
    } catch (error) {
      this.telemetry.failed(READING_HISTORY, error);
      this.#retryAt = performance.now() + RETRY_MS;
      return undefined;
    }
  }

  /** The result is of no use, because it lacks the values that have arrived meanwhile. */
  async #waitForOverdue(loading: Promise<LoadResult[] | undefined>): Promise<void> {
    if (this.#overdueLoads++ === 0) this.telemetry.log.info('ClickHouse is slow, so what needs history waits apart');
    if (await loading) this.#patientUntil = performance.now() + UNLIMITED_PATIENCE_FOR_MS;
    this.#overdueLoads--;
  }
}
