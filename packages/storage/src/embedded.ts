import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type ClickHouseClient, type ClickHouseClientConfigOptions, createClient } from '@clickhouse/client';
import { messageOf, Mutex, StartupError } from '@tocsin/runtime';
import { Database, type Upload } from './database.ts';
import { restoreFatalSignals } from './fatal-signals.ts';
import { type Sql, sql } from './sql.ts';

/** By default an idle ClickHouse wakes fifty times a second. Its column statistics help none of our queries. */
const SERVER_SETTINGS = `<clickhouse>
  <memory_worker_period_ms>1000</memory_worker_period_ms>
  <background_processing_pool_thread_sleep_seconds_if_nothing_to_do>1</background_processing_pool_thread_sleep_seconds_if_nothing_to_do>
  <merge_tree><auto_statistics_types/></merge_tree>
</clickhouse>
`;

async function startEngine(directory: string): Promise<ClickHouseClientConfigOptions['connection']> {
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
  try {
    // The two packages each declare the same interface, with private members that TypeScript tells apart.
    return createChdbConnection({ path: directory }) as unknown as ClickHouseClientConfigOptions['connection'];
  } finally {
    starter.close();
  }
}

/** ClickHouse inside this process. Its connection accepts only text, so binary rows go in through a file. */
export class EmbeddedDatabase extends Database {
  readonly #session = new Mutex();
  readonly #uploads = new Mutex();

  private constructor(
    client: ClickHouseClient,
    private readonly directory: string,
  ) {
    super(client, { name: 'tocsin' });
  }

  static async open(directory: string): Promise<EmbeddedDatabase> {
    const database = new EmbeddedDatabase(createClient({ connection: await startEngine(directory) }), directory);
    // Reads remove duplicate rows anyway, so inserts need not.
    await database.execute(
      sql`SET max_partitions_per_insert_block = 0, optimize_on_insert = 0, storage_file_read_method = 'pread'`,
    );
    restoreFatalSignals();
    return database;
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
