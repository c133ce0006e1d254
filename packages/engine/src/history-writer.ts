import { coalesce } from '@tocsin/runtime';
import { BackgroundJob, retry } from '@tocsin/service';
import type { History, HistoryBlock } from '@tocsin/storage';
import type { Telemetry } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import type { EngineThread } from './engine-thread.ts';

const LIMIT_BYTES = 128 * 1024 * 1024;
/** ClickHouse likes few and large inserts. */
const SPACING_MS = 1000;

/** The end of a burst need not wait its turn. While one lasts, collectors ship every 300 ms at least. */
const BURST = { bytes: 256 * 1024, overAfterMs: 350 };

/** Moves the rows of all threads into ClickHouse, as one insert a table. */
export class HistoryWriter {
  #takenBytes = 0;
  #lastInsertBytes = 0;
  #burstEnd: NodeJS.Timeout | undefined;
  readonly #loop: BackgroundJob;
  readonly #stopping = new AbortController();

  /** Resolves when all rows that were made before the call are in ClickHouse, however long that takes. */
  readonly flush: () => Promise<void>;

  constructor(
    private readonly threads: readonly EngineThread[],
    history: History,
    telemetry: Telemetry,
  ) {
    const meter = telemetry.meter('history writer');
    const write = (blocks: HistoryBlock[]): Promise<void> =>
      retry(telemetry, 'writing history', this.#stopping.signal, () => history.write(blocks));
    this.flush = coalesce(async () => {
      const blocks = await this.#take();
      this.#takenBytes = this.#lastInsertBytes = sum(blocks, ({ bytes }) => bytes.length);
      if (blocks.length > 0) await meter.hold(() => write(blocks));
      this.#takenBytes = 0;
    });
    this.#loop = new BackgroundJob(
      telemetry,
      { activity: 'gathering history', everyMs: 60_000, spacingMs: SPACING_MS },
      this.flush,
    );
    telemetry.metric('write_cache_bytes', () => this.#bytes);
    telemetry.metric('write_cache_limit_bytes', () => LIMIT_BYTES);
  }

  get #bytes(): number {
    return this.#takenBytes + sum(this.threads, ({ figures }) => figures.unwrittenBytes);
  }

  /** To be awaited after each step. It is what leaves values in JetStream while ClickHouse is down or slow. */
  async makeRoom(): Promise<void> {
    const waiting = this.#bytes - this.#takenBytes;
    if (waiting > 0) this.#loop.wake();
    clearTimeout(this.#burstEnd);
    if (waiting > 0 && waiting + this.#lastInsertBytes > BURST.bytes)
      this.#burstEnd = setTimeout(() => void this.flush().catch(() => {}), BURST.overAfterMs);
    if (this.#bytes > LIMIT_BYTES) await this.flush();
  }

  stop(): void {
    this.#stopping.abort();
    clearTimeout(this.#burstEnd);
    void this.#loop.stop();
  }

  /** A thread that dies takes its rows along, but also its partitions, which then replay them. */
  async #take(): Promise<HistoryBlock[]> {
    const having = this.threads.filter(({ figures }) => figures.unwrittenBytes > 0);
    return (await Promise.all(having.map((thread) => thread.call('takeRows', []).catch(() => [])))).flat();
  }
}
