import { mkdir, rm, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { type ClickHouseClient, type ClickHouseClientConfigOptions, createClient } from '@clickhouse/client';
import { messageOf, Mutex, StartupError } from '@tocsin/runtime';
import { Database, type Lane, type LineFormat, type Upload } from './database.ts';
import { restoreFatalSignals } from './fatal-signals.ts';
import { MAX_QUERY_BYTES, type Sql, sql } from './sql.ts';

/** By default an idle ClickHouse wakes fifty times a second. Its column statistics help none of our queries. */
const SERVER_SETTINGS = `<clickhouse>
  <memory_worker_period_ms>1000</memory_worker_period_ms>
  <background_processing_pool_thread_sleep_seconds_if_nothing_to_do>1</background_processing_pool_thread_sleep_seconds_if_nothing_to_do>
  <merge_tree><auto_statistics_types/></merge_tree>
</clickhouse>
`;

const LANES = ['quick', 'slow'] as const;

/** Users' reads leave half of the cores to everything else. Their values are inline, which makes a query long. */
const LANE_SETTINGS = `SET max_threads = ${Math.ceil(availableParallelism() / 2)}, max_query_size = ${MAX_QUERY_BYTES}`;

/** One session for the service's own statements, and one for each lane. A session runs one statement at a time. */
type Sessions = Readonly<Record<'own' | Lane, ClickHouseClient>>;

async function startEngine(directory: string): Promise<Sessions> {
  const [{ Session }, { createChdbConnection }] = await Promise.all([import('chdb'), import('chdb/connection')]).catch(
    (error: unknown) => {
      const cause = messageOf(error).split('\n')[0];
      throw new StartupError(
        `embedded ClickHouse (the package chdb) did not load: ${cause}. Run "tocsin server" with --clickhouse instead.`,
      );
    },
  );
  const settings = join(directory, 'settings.xml');
  await mkdir(directory, { recursive: true });
  await writeFile(settings, SERVER_SETTINGS);
  // Only a Session accepts settings. The engine that it starts stays alive for as long as the connection does.
  const starter = new Session(directory, { connectionArgs: [`--config-file=${settings}`] });
  // The two packages each declare the same interface, with private members that TypeScript tells apart.
  const connect = (): ClickHouseClient =>
    createClient({
      connection: createChdbConnection({ path: directory }) as unknown as ClickHouseClientConfigOptions['connection'],
    });
  try {
    return { own: connect(), quick: connect(), slow: connect() };
  } finally {
    starter.close();
  }
}

/** ClickHouse inside this process. Its connection accepts only text, so binary rows go in through a file. */
export class EmbeddedDatabase extends Database {
  readonly readersPerLane = { quick: 1, slow: 1 };
  readonly #session = new Mutex();
  readonly #lanes = { quick: new Mutex(), slow: new Mutex() };
  readonly #uploads = new Mutex();

  private constructor(
    private readonly sessions: Sessions,
    private readonly directory: string,
  ) {
    super(sessions.own, { name: 'tocsin' });
  }

  static async open(directory: string): Promise<EmbeddedDatabase> {
    const database = new EmbeddedDatabase(await startEngine(directory), directory);
    // Reads remove duplicate rows anyway, so inserts need not.
    await database.execute(
      sql`SET max_partitions_per_insert_block = 0, optimize_on_insert = 0, storage_file_read_method = 'pread'`,
    );
    for (const lane of LANES) await database.sessions[lane].command({ query: LANE_SETTINGS });
    restoreFatalSignals();
    return database;
  }

  /** chdb runs all queries that have parameters one after the other, even in different sessions. So these have none. */
  readInLane(lane: Lane, query: Sql, format: LineFormat): Promise<Buffer> {
    const inline = { query: query.renderInline(), query_params: {} };
    return this.#lanes[lane].run(() => this.readBytes(this.sessions[lane], inline, format));
  }

  override async close(): Promise<void> {
    for (const lane of LANES) await this.#lanes[lane].run(() => this.sessions[lane].close());
    await super.close();
  }

  protected upload(
    { format, chunks }: Upload,
    into: Sql,
    structure: Sql,
    select = (rows: Sql): Sql => sql`SELECT * FROM ${rows}`,
  ): Promise<void> {
    return this.#uploads.run(async () => {
      const path = join(this.directory, 'upload');
      await writeFile(path, chunks);
      await this.execute(sql`${into} ${select(sql`file(${path}, ${format}, ${structure})`)}`);
      // A file that is removed this soon never reaches the disk, whereas an overwritten file does.
      await rm(path);
    });
  }

  protected override run<T>(request: () => Promise<T>): Promise<T> {
    return this.#session.run(request);
  }
}
