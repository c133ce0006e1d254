import type { ClickHouseClient } from '@clickhouse/client';
import { commas, identifier, Sql, sql } from './sql.ts';

export interface DatabaseLayout {
  readonly name: string;
  /** With a cluster, tables are created on all its nodes, and replicated. */
  readonly cluster?: string;
}

/** Rows for an insert, as bytes in one of ClickHouse's formats. */
export interface Upload {
  readonly format: 'Native' | 'JSONEachRow' | 'RowBinary';
  /** The type of each column. These are constants of the code, and never a user's text. */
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

  /** A UInt64 may come as a number or a string, depending on the server. Select `toString` of a large one. */
  select<Row>(query: Sql): Promise<Row[]> {
    return this.run(async () => (await this.client.query({ ...query.render(), format: 'JSONEachRow' })).json<Row>());
  }

  async execute(statement: Sql): Promise<void> {
    await this.run(() => this.client.command(statement.render()));
  }

  /** Inserts the upload, or else what `select` makes of it. That reads it through `rows`, which it may name once. */
  insert(table: string, upload: Upload, select?: (rows: Sql) => Sql): Promise<void> {
    const columns = Object.entries(upload.structure);
    const into = sql`INSERT INTO ${this.table(table)} (${commas(columns.map(([name]) => identifier(name)))})`;
    return this.upload(upload, into, new Sql([`'${columns.map((column) => column.join(' ')).join(', ')}'`]), select);
  }

  close(): Promise<void> {
    return this.run(() => this.client.close());
  }

  protected abstract upload(upload: Upload, into: Sql, structure: Sql, select?: (rows: Sql) => Sql): Promise<void>;

  protected run<T>(request: () => Promise<T>): Promise<T> {
    return request();
  }
}
