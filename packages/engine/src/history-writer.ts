import { sum } from '@tocsin/model';
import type { History, HistoryBlock } from '@tocsin/storage';
import { coalesce, Loop, persist, type Telemetry } from '@tocsin/telemetry';
import type { EngineThread } from './engine-thread.ts';

const LIMIT_BYTES = 128 * 1024 * 1024;
/** ClickHouse likes few and large inserts. */
const SPACING_MS = 1000;

/** A large insert need not wait its turn once the burst that has filled it is over. */
const BURST = { bytes: 256 * 1024, overAfterMs: 150 };

/** Moves the rows of all threads into ClickHouse, as one insert a table. */
export class HistoryWriter {
  #takenBytes = 0;
  #burstEnd: NodeJS.Timeout | undefined;
  readonly #loop: Loop;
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
      persist(telemetry, 'writing history', this.#stopping.signal, () => history.write(blocks));
    this.flush = coalesce(async () => {
      const blocks = await this.#take();
      this.#takenBytes = sum(blocks, ({ bytes }) => bytes.length);
      if (blocks.length > 0) await meter.hold(() => write(blocks));
      this.#takenBytes = 0;
    });
    this.#loop = new Loop(
      telemetry,
      { activity: 'gathering history', everyMs: 60_000, spacingMs: SPACING_MS },
      this.flush,
    );
    telemetry.figure('write_cache_bytes', () => this.#bytes);
    telemetry.figure('write_cache_limit_bytes', () => LIMIT_BYTES);
  }

  get #bytes(): number {
    return this.#takenBytes + sum(this.threads, ({ figures }) => figures.unwrittenBytes);
  }

  /** To be awaited after each step. It is what leaves values in JetStream while ClickHouse is down or slow. */
  async makeRoom(): Promise<void> {
    if (this.#bytes > this.#takenBytes) this.#loop.wake();
    clearTimeout(this.#burstEnd);
    if (this.#bytes > this.#takenBytes + BURST.bytes)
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
