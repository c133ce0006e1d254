import type { ClickHouseError } from '@clickhouse/client';
import { FairQueue } from '@tocsin/runtime';
import type { Connection, Database, Lane, LineFormat } from './database.ts';
import { collect, parseLines } from './json-lines.ts';
import { Sql, sql } from './sql.ts';

const MIB = 1024 * 1024;
/** A larger result is read only once the reader's `admitAsLarge` has resolved. */
const SMALL_RESULT_BYTES = 4 * MIB;
/** For a result that is parsed into objects all at once. */
const MAX_SELECT_BYTES = 64 * MIB;
const MAX_WAITING_PER_USER = 500;
const SLOW_SECONDS = 110;

const LANE_SETTINGS: Readonly<Record<Lane, string>> = {
  // ClickHouse checks the rows against its index before it reads, so most slow queries leave this lane at once.
  quick: `max_rows_to_read = 500000, max_bytes_to_read = ${32 * MIB}, max_execution_time = 1`,
  slow: `max_memory_usage = ${2048 * MIB}, max_execution_time = ${SLOW_SECONDS}`,
};

/** The API request that a read serves. */
export interface Requester {
  readonly userid: number;
  /** Aborts when nobody waits for the result any more. */
  readonly signal: AbortSignal;
  readonly isLarge: boolean;
  /** Waits until the request may hold much memory. */
  admitAsLarge(): Promise<void>;
}

/** A user's read was not served, for a reason that the user can act on. */
export class ReadRefused extends Error {}

export class ResultTooLarge extends ReadRefused {
  constructor() {
    super('The call would read too much data at once. Add a filter or a limit, or shorten the time range.');
  }
}

/** The queues in which users take turns, one for each lane. */
export function createLaneQueues({ readersPerLane }: Database): Record<Lane, FairQueue<number>> {
  const queueFor = (lane: Lane): FairQueue<number> =>
    new FairQueue({
      capacity: readersPerLane[lane],
      maxWaitingPerOwner: MAX_WAITING_PER_USER,
      whenFull: () => new ReadRefused('Too many reads of history are waiting. Try again shortly.'),
    });
  return { quick: queueFor('quick'), slow: queueFor('slow') };
}

/**
 * The database as one API request reads it. Nobody knows beforehand what a query costs, so each starts in the quick
 * lane, under tight limits. One that exceeds them starts again in the slow lane.
 */
export class UserConnection implements Connection {
  constructor(
    private readonly database: Database,
    private readonly queues: Record<Lane, FairQueue<number>>,
    private readonly requester: Requester,
  ) {}

  table(name: string): Sql {
    return this.database.table(name);
  }

  async select<Row>(query: Sql): Promise<Row[]> {
    return collect(parseLines<Row>(await this.read(query, 'JSONEachRow', MAX_SELECT_BYTES)), (row) => row);
  }

  /** `isLargeIfSlow` tells that the query returns most of the rows that it reads, which saves one attempt. */
  async read(query: Sql, format: LineFormat, maxBytes: number, isLargeIfSlow = false): Promise<Buffer> {
    const { requester } = this;
    let lane: Lane = requester.isLarge ? 'slow' : 'quick';
    for (;;) {
      const { isLarge } = requester;
      const outcome = await this.#attempt(lane, query, format, isLarge ? maxBytes : SMALL_RESULT_BYTES);
      if (typeof outcome !== 'string') return outcome;
      if (outcome === 'too large' && isLarge) throw new ResultTooLarge();
      if (outcome === 'too slow' && lane === 'slow')
        throw new ReadRefused(`The read took over ${SLOW_SECONDS} s. Ask for fewer items or a shorter time range.`);
      if (outcome === 'too large' || isLargeIfSlow) await requester.admitAsLarge();
      lane = 'slow';
    }
  }

  async #attempt(
    lane: Lane,
    query: Sql,
    format: LineFormat,
    maxBytes: number,
  ): Promise<Buffer | 'too large' | 'too slow'> {
    const { userid, signal } = this.requester;
    const limited = sql`${query} SETTINGS ${new Sql([`${LANE_SETTINGS[lane]}, max_result_bytes = ${maxBytes}`])}`;
    try {
      const bytes = await this.queues[lane].run(userid, () => this.database.readInLane(lane, limited, format), signal);
      return bytes.length > maxBytes ? 'too large' : bytes;
    } catch (error) {
      // chdb has its own copy of this class, so `instanceof` does not work.
      const { type = '' } = error as ClickHouseError;
      if (['TOO_MANY_ROWS', 'TOO_MANY_BYTES', 'TIMEOUT_EXCEEDED', 'TOO_SLOW'].includes(type)) return 'too slow';
      if (['TOO_MANY_ROWS_OR_BYTES', 'MEMORY_LIMIT_EXCEEDED'].includes(type)) return 'too large';
      if (type === 'CANNOT_COMPILE_REGEXP') throw new ReadRefused('The search pattern is too complex.');
      throw error;
    }
  }
}
