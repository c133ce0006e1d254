import type { ClickHouseClient, QueryParams } from '@clickhouse/client';
import { distributedName, ONE_SERVER, type Routing, UNKNOWN_CLUSTER } from './routing.ts';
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
  /** Each holds whole rows, or one whole Native block. */
  readonly chunks: readonly Uint8Array[];
}

/** A statement as the client takes it. */
export type Request = Pick<QueryParams, 'query' | 'query_params' | 'clickhouse_settings'>;

/** Users' reads run in two lanes, beside each other and beside the service's own statements. */
export type Lane = 'quick' | 'slow';

export type LineFormat = 'JSONEachRow' | 'JSONCompactEachRow';

/** What is needed to read: the Database itself for a service, or a UserConnection for an API request. */
export type Connection = Pick<Database, 'table' | 'select'>;

/** ClickHouse, embedded or remote. */
export abstract class Database {
  /** How many of the users' queries may run at once. */
  abstract readonly readersPerLane: Readonly<Record<Lane, number>>;
  routing: Routing;

  constructor(
    protected readonly client: ClickHouseClient,
    readonly layout: DatabaseLayout,
  ) {
    this.routing = layout.cluster ? UNKNOWN_CLUSTER : ONE_SERVER;
  }

  /** The clause that makes every node run a definition. */
  get onCluster(): Sql {
    return this.layout.cluster ? sql`ON CLUSTER ${identifier(this.layout.cluster)}` : sql``;
  }

  /** The table to read and to insert into. */
  table(name: string): Sql {
    return this.localTable(this.routing.isDistributed ? distributedName(name) : name);
  }

  /** The table of this name on a node, which holds the rows of one shard. */
  localTable(name: string): Sql {
    return sql`${identifier(this.layout.name)}.${identifier(name)}`;
  }

  /** The table to delete from. A Distributed table cannot delete. Replicas pass a deletion on, but shards do not. */
  tableToDeleteFrom(name: string): Sql {
    return sql`${this.localTable(name)} ${this.routing.isSharded ? this.onCluster : sql``}`;
  }

  create(): Promise<void> {
    return this.execute(sql`CREATE DATABASE IF NOT EXISTS ${identifier(this.layout.name)} ${this.onCluster}`);
  }

  /** Asked without settings, since a server that is too old would refuse them before it has said its version. */
  async version(): Promise<string> {
    const request = { query: 'SELECT version() AS version' };
    const line = await this.run(() => this.readBytes(this.client, request, 'JSONEachRow'));
    return (JSON.parse(line.toString()) as { version: string }).version;
  }

  /** A UInt64 may come back as a number or a string, depending on the server. Select large values with `toString`. */
  select<Row>(query: Sql): Promise<Row[]> {
    return this.run(async () =>
      (await this.client.query({ ...this.request(query), format: 'JSONEachRow' })).json<Row>(),
    );
  }

  async execute(statement: Sql): Promise<void> {
    await this.run(() => this.client.command(this.request(statement)));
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

  protected request(statement: Sql): Request {
    return statement.render();
  }

  protected async readBytes(client: ClickHouseClient, request: Request, format: LineFormat): Promise<Buffer> {
    const { stream } = await client.exec({ ...request, query: `${request.query} FORMAT ${format}` });
    const chunks = (await stream.toArray()) as Buffer[];
    return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
  }

  protected run<T>(request: () => Promise<T>): Promise<T> {
    return request();
  }
}
