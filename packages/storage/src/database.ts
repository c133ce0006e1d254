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

/** Users' reads run in two lanes, beside each other and beside the service's own statements. */
export type Lane = 'quick' | 'slow';

export type LineFormat = 'JSONEachRow' | 'JSONCompactEachRow';

/** What is needed to read: the Database itself for a service, or a UserConnection for an API request. */
export type Connection = Pick<Database, 'table' | 'select'>;

/** ClickHouse, embedded or remote. */
export abstract class Database {
  /** How many of the users' queries may run at once. */
  abstract readonly readersPerLane: Readonly<Record<Lane, number>>;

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

  /** Runs a user's query, which no other statement waits for. The caller keeps to `readersPerLane`. */
  abstract readInLane(lane: Lane, query: Sql, format: LineFormat): Promise<Buffer>;

  close(): Promise<void> {
    return this.run(() => this.client.close());
  }

  protected abstract upload(upload: Upload, into: Sql, structure: Sql, select?: (rows: Sql) => Sql): Promise<void>;

  protected async readBytes(
    client: ClickHouseClient,
    { query, query_params }: ReturnType<Sql['render']>,
    format: LineFormat,
  ): Promise<Buffer> {
    const { stream } = await client.exec({ query: `${query} FORMAT ${format}`, query_params });
    const chunks = (await stream.toArray()) as Buffer[];
    return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
  }

  protected run<T>(request: () => Promise<T>): Promise<T> {
    return request();
  }
}
