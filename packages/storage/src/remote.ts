import { Readable } from 'node:stream';
import { ClickHouseLogLevel, createClient } from '@clickhouse/client';
import { Database, type Lane, type LineFormat, type Upload } from './database.ts';
import { identifier, type Sql, sql } from './sql.ts';

interface RemoteOptions {
  /** `http://user:password@host:8123/database`; everything but the host is optional. */
  readonly url: string;
  readonly password?: string;
  readonly cluster?: string;
}

const REQUEST_TIMEOUT_MS = 120_000;
const READERS_PER_LANE = { quick: 4, slow: 2 };
/** The connections that users' reads leave for the service itself. */
const OWN_CONNECTIONS = 10;

/** A ClickHouse server or cluster, reached over HTTP. */
export class RemoteDatabase extends Database {
  readonly readersPerLane = READERS_PER_LANE;

  constructor({ url, password, cluster }: RemoteOptions) {
    const parsed = new URL(url);
    const client = createClient({
      url: parsed.origin,
      username: decodeURIComponent(parsed.username) || undefined,
      password: password ?? decodeURIComponent(parsed.password),
      application: 'tocsin',
      request_timeout: REQUEST_TIMEOUT_MS,
      max_open_connections: OWN_CONNECTIONS + READERS_PER_LANE.quick + READERS_PER_LANE.slow,
      log: { level: ClickHouseLogLevel.OFF },
      clickhouse_settings: {
        async_insert: 0,
        wait_end_of_query: 1,
        optimize_on_insert: 0,
        max_partitions_per_insert_block: '0',
        // Rows count as stored once most replicas have them.
        ...(cluster && { insert_quorum: 'auto' }),
      },
    });
    super(client, { name: parsed.pathname.slice(1) || 'tocsin', cluster });
  }

  readInLane(_: Lane, query: Sql, format: LineFormat): Promise<Buffer> {
    return this.readBytes(this.client, query.render(), format);
  }

  protected async upload(
    { format, chunks }: Upload,
    into: Sql,
    structure: Sql,
    select?: (rows: Sql) => Sql,
  ): Promise<void> {
    const query = sql`${into} ${select?.(sql`input(${structure})`) ?? sql``} FORMAT ${identifier(format)}`;
    const { stream } = await this.client.exec({
      ...query.render(),
      values: Readable.from(chunks, { objectMode: false }),
    });
    await stream.toArray();
  }
}
