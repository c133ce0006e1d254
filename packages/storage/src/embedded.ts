import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type ClickHouseClient, type ClickHouseClientConfigOptions, createClient } from '@clickhouse/client';
import { messageOf, Mutex, StartupError } from '@tocsin/telemetry';
import { Database, type Upload } from './database.ts';
import { type Sql, sql } from './sql.ts';

/** ClickHouse inside this process. Its connection takes only text, so binary rows go in through a file. */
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
    const { createChdbConnection } = await import('chdb/connection').catch((error: unknown) => {
      const cause = messageOf(error).split('\n')[0];
      throw new StartupError(
        `embedded ClickHouse (the package chdb) did not load: ${cause}. Run "tocsin server" with --clickhouse instead.`,
      );
    });
    await mkdir(directory, { recursive: true });
    // The two packages each declare the same interface, with private members that TypeScript tells apart.
    const connection = createChdbConnection({
      path: directory,
    }) as unknown as ClickHouseClientConfigOptions['connection'];
    const database = new EmbeddedDatabase(createClient({ connection }), directory);
    // Reads drop repeated rows anyway, so an insert need not.
    await database.execute(sql`SET max_partitions_per_insert_block = 0, optimize_on_insert = 0`);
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
    });
  }

  protected override run<T>(request: () => Promise<T>): Promise<T> {
    return this.#session.run(request);
  }
}
