import { coalesce } from '@tocsin/runtime';
import { BackgroundJob, retry } from '@tocsin/service';
import type { History, HistoryBlock } from '@tocsin/storage';
import type { Telemetry } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import type { EngineThread } from './engine-thread.ts';

const LIMIT_BYTES = 128 * 1024 * 1024;
const ACTIVITY = 'writing history';
/** An insert that hangs fails only after minutes. After this long, it is already reported as failing. */
const STALLED_MS = 20_000;
/** The shortest time between inserts. */
const SPACING_MS = 1000;
/**
 * An insert costs ClickHouse much the same for ten rows as for ten thousand. So fewer bytes than this wait for up to
 * `maxMs`, unless somebody reads history. They are safe meanwhile, because JetStream keeps them until a checkpoint.
 */
const LAZY = { bytes: 2 * 1024 * 1024, maxMs: 20_000 };

/**
 * When a burst of values ends, its last rows are written without waiting for SPACING_MS. Collectors ship at least every
 * 250 ms during a burst, so a longer pause means that the burst is over.
 */
const BURST = { bytes: LAZY.bytes, overAfterMs: 350 };

/**
 * Collects the history rows from the WriteCache of every thread, and writes them to ClickHouse as one insert per table.
 * Partition consumers call `flush` before anything that relies on stored rows, such as a checkpoint.
 */
export class HistoryWriter {
  #inFlightBytes = 0;
  #lastInsertBytes = 0;
  #insertedAt = -Infinity;
  #inserting: Promise<void> | undefined;
  #burstTimer: NodeJS.Timeout | undefined;
  readonly #job: BackgroundJob;
  readonly #stopping = new AbortController();

  /** Resolves when all rows produced before the call are in ClickHouse, however long that takes. */
  readonly flush: () => Promise<void>;

  constructor(
    private readonly threads: readonly EngineThread[],
    history: History,
    telemetry: Telemetry,
    private readonly mayHoldBack: () => boolean,
  ) {
    const meter = telemetry.meter('history writer');
    const reportStall = (): void =>
      telemetry.failed(ACTIVITY, new Error(`ClickHouse has not finished an insert in ${STALLED_MS / 1000} s`));
    const write = (blocks: HistoryBlock[]): Promise<void> =>
      retry(telemetry, ACTIVITY, this.#stopping.signal, () => {
        const stallTimer = setTimeout(reportStall, STALLED_MS).unref();
        return history.write(blocks).finally(() => clearTimeout(stallTimer));
      });
    this.flush = coalesce(async () => {
      const blocks = await this.#takeRows();
      this.#inFlightBytes = sum(blocks, ({ bytes }) => bytes.length);
      this.#lastInsertBytes = this.#inFlightBytes;
      if (blocks.length === 0) return;
      this.#insertedAt = performance.now();
      this.#inserting = meter.hold(() => write(blocks));
      await this.#inserting;
      this.#inFlightBytes = 0;
    });
    this.#job = new BackgroundJob(
      telemetry,
      { activity: 'gathering history', everyMs: LAZY.maxMs, spacingMs: SPACING_MS },
      this.flush,
    );
    telemetry.metric('write_cache_bytes', () => this.#bytes);
    telemetry.metric('write_cache_limit_bytes', () => LIMIT_BYTES);
  }

  get #bytes(): number {
    return this.#inFlightBytes + sum(this.threads, ({ metrics }) => metrics.unwrittenBytes);
  }

  /** Resolves when ClickHouse lacks at most the rows of the last second. Constant reading costs one insert a second. */
  async flushForReader(): Promise<void> {
    await (performance.now() - this.#insertedAt < SPACING_MS ? this.#inserting : this.flush());
  }

  /** Back-pressure, awaited after each round: while ClickHouse is down or slow, new values stay in JetStream. */
  async applyBackPressure(): Promise<void> {
    const waitingBytes = this.#bytes - this.#inFlightBytes;
    if (waitingBytes >= LAZY.bytes || (waitingBytes > 0 && !this.mayHoldBack())) this.#job.wake();
    clearTimeout(this.#burstTimer);
    if (waitingBytes > 0 && waitingBytes + this.#lastInsertBytes > BURST.bytes)
      this.#burstTimer = setTimeout(() => void this.flush().catch(() => {}), BURST.overAfterMs);
    if (this.#bytes > LIMIT_BYTES) await this.flush();
  }

  stop(): void {
    this.#stopping.abort();
    clearTimeout(this.#burstTimer);
    void this.#job.stop();
  }

  /** A thread that dies loses its rows, but also its partitions, whose next consumers replay those values. */
  async #takeRows(): Promise<HistoryBlock[]> {
    const threadsWithRows = this.threads.filter(({ metrics }) => metrics.unwrittenBytes > 0);
    return (await Promise.all(threadsWithRows.map((thread) => thread.call('takeRows', []).catch(() => [])))).flat();
  }
}
