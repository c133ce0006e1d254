import { Readable } from 'node:stream';
import { type ClickHouseError, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client';
import { messageOf } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';
import { Database, type Lane, type LineFormat, type Request, type Upload } from './database.ts';
import { settingsFor } from './remote-settings.ts';
import { halve } from './split-upload.ts';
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
/** If a proxy refuses an insert this small, smaller ones are no remedy. */
const MIN_SPLIT_BYTES = 64 * 1024;
/** How long inserts go to one of two replicas before the other is waited for again. */
const ALONE_MS = 10_000;
const QUORUM_ERRORS = ['TOO_FEW_LIVE_REPLICAS', 'UNKNOWN_STATUS_OF_INSERT'];

/** A ClickHouse server or cluster, reached over HTTP, perhaps through a balancer. */
export class RemoteDatabase extends Database {
  readonly readersPerLane = READERS_PER_LANE;
  /** Lowered whenever a proxy refuses a body. */
  #maxUploadBytes = Infinity;
  #aloneUntil = 0;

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
    });
    super(client, { name: parsed.pathname.slice(1) || 'tocsin', cluster });
  }

  override execute(statement: Sql): Promise<void> {
    return this.#withQuorum((quorum) => this.client.command(this.request(statement, quorum)));
  }

  /** Old rows serve a user better than none. The service's own reads fail instead, since it stores what it concludes. */
  readInLane(_: Lane, query: Sql, format: LineFormat): Promise<Buffer> {
    const request = this.request(query, { fallback_to_stale_replicas_for_distributed_queries: 1 });
    return this.readBytes(this.client, request, format);
  }

  /** Parameters would travel in the URL, which proxies limit to a few kB. So the values are inline, in the body. */
  protected override request(statement: Sql, settings?: ClickHouseSettings): Request {
    return { query: statement.renderInline(), clickhouse_settings: { ...settingsFor(this.routing), ...settings } };
  }

  /** Sends the rows in as many inserts as a proxy's limit on the body requires, in their order. */
  protected async upload(upload: Upload, into: Sql, structure: Sql, select?: (rows: Sql) => Sql): Promise<void> {
    const bytes = sum(upload.chunks, (chunk) => chunk.length);
    let halves = bytes > this.#maxUploadBytes ? halve(upload) : undefined;
    if (!halves) {
      try {
        return await this.#send(upload, into, select?.(sql`input(${structure})`));
      } catch (error) {
        if (!isBodyTooLarge(error)) throw error;
        halves = bytes > MIN_SPLIT_BYTES ? halve(upload) : undefined;
        if (!halves) {
          const message = `the proxy in front of ClickHouse refuses an insert of ${bytes} bytes as too large`;
          throw new Error(`${message}. Raise its limit, which in nginx is client_max_body_size`, { cause: error });
        }
        this.#maxUploadBytes = Math.min(this.#maxUploadBytes, Math.floor(0.75 * bytes));
      }
    }
    for (const half of halves) await this.upload(half, into, structure, select);
  }

  #send({ format, chunks }: Upload, into: Sql, select: Sql | undefined): Promise<void> {
    const statement = sql`${into} ${select ?? sql``} FORMAT ${identifier(format)}`;
    return this.#withQuorum(async (quorum) => {
      const { query, clickhouse_settings } = this.request(statement, quorum);
      // A plain INSERT is short, and goes in the URL. One with a SELECT holds values, and goes before the rows.
      const body = select ? [Buffer.from(`${query}\n`), ...chunks] : chunks;
      const { stream } = await this.client.exec({
        query: select ? '' : query,
        clickhouse_settings,
        values: Readable.from(body, { objectMode: false }),
      });
      await stream.toArray();
    });
  }

  /** The majority of two replicas is both. Rather than stop while one is down, the other takes the rows alone. */
  async #withQuorum(write: (quorum: ClickHouseSettings) => Promise<unknown>): Promise<void> {
    if (performance.now() >= this.#aloneUntil) {
      try {
        await write({});
        return;
      } catch (error) {
        if (this.routing.replicas !== 2 || !QUORUM_ERRORS.includes((error as ClickHouseError).type ?? '')) throw error;
        this.#aloneUntil = performance.now() + ALONE_MS;
      }
    }
    await write({ insert_quorum: '0' });
  }
}

/** The client reports only the text of a proxy's reply, and not its status 413. */
function isBodyTooLarge(error: unknown): boolean {
  return (error as ClickHouseError).type === undefined && /(entity|payload|content) too large/i.test(messageOf(error));
}
