import type { ClickHouseClient } from '@clickhouse/client';
import { identifier, type Sql, sql } from './sql.ts';

export interface DatabaseLayout {
  readonly name: string;
  /** With a cluster, tables are created on all its nodes, and replicated. */
  readonly cluster?: string;
}

/** Rows for an insert, as bytes in one of ClickHouse's formats. */
export interface Upload {
  readonly format: 'Native' | 'JSONEachRow';
  /** As in `itemid UInt64, clock UInt32`. */
  readonly structure: string;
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

  /** Runs an `INSERT … SELECT` that reads the upload through `rows`, which it may name once. */
  abstract insert(upload: Upload, statement: (rows: Sql) => Sql): Promise<void>;

  close(): Promise<void> {
    return this.run(() => this.client.close());
  }

  protected run<T>(request: () => Promise<T>): Promise<T> {
    return request();
  }
}
