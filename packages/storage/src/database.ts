import type { ClickHouseClient } from '@clickhouse/client';
import { commas, identifier, Sql, sql } from './sql.ts';

interface DatabaseLayout {
  readonly name: string;
  /** With a cluster, tables are created on all of its nodes, and replicated. */
  readonly cluster?: string;
}

/** Rows for an insert, as bytes in one of ClickHouse's formats. */
export interface Upload {
  readonly format: 'Native' | 'JSONEachRow' | 'RowBinary';
  /** The type of each column. These are constants in the code, never user input. */
  readonly structure: Readonly<Record<string, string>>;
  readonly chunks: readonly Uint8Array[];
}

/** ClickHouse, embedded or remote. The two differ only in how uploaded bytes reach a statement. */
export abstract class Database {
  constructor(
    protected readonly client: ClickHouseClient,
    readonly layout: DatabaseLayout,
  ) {}

  table(name: string): Sql {
    return sql`${identifier(this.layout.name)}.${identifier(name)}`;
  }

  /** A UInt64 may come back as a number or a string, depending on the server. Select large values with `toString`. */
  select<Row>(query: Sql): Promise<Row[]> {
    return this.run(async () => (await this.client.query({ ...query.render(), format: 'JSONEachRow' })).json<Row>());
  }

  async execute(statement: Sql): Promise<void> {
    await this.run(() => this.client.command(statement.render()));
  }

  /** Inserts the uploaded rows, or the result of `select` on them. `select` may refer to `rows` only once. */
  insert(table: string, upload: Upload, select?: (rows: Sql) => Sql): Promise<void> {
    const columns = Object.entries(upload.structure);
    const into = sql`INSERT INTO ${this.table(table)} (${commas(columns.map(([name]) => identifier(name)))})`;
    const structure = new Sql([`'${columns.map((column) => column.join(' ')).join(', ')}'`]);
    return this.upload(upload, into, structure, select);
  }

  close(): Promise<void> {
    return this.run(() => this.client.close());
  }

  protected abstract upload(upload: Upload, into: Sql, structure: Sql, select?: (rows: Sql) => Sql): Promise<void>;

  protected run<T>(request: () => Promise<T>): Promise<T> {
    return request();
  }
}
