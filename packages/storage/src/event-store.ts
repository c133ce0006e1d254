import { DAY } from '@tocsin/model';
import { slices } from '@tocsin/utils';
import type { Connection, Database } from './database.ts';
import { END_OF_TIME } from './history.ts';
import { collect } from './json-lines.ts';
import { formatDay } from './retention.ts';
import { allOf, identifier, MAX_IDS_PER_QUERY, orderBy, type SortKey, type Sql, sql } from './sql.ts';
import { ResultTooLarge } from './user-reads.ts';

/** Narrows what is read. Documents that do not match may still be returned, so the caller must also filter. */
export interface EventFilterHint {
  readonly ids?: readonly number[];
  readonly objectids?: readonly number[];
  readonly hostids?: readonly number[];
  readonly source?: number;
  readonly from?: number;
  readonly till?: number;
  /** Only documents that were still open at this time, or came later. */
  readonly openAt?: number;
}

/** Only problems can be acknowledged. Recoveries count as unacknowledged. */
export interface EventCounts {
  readonly acknowledged: number;
  readonly unacknowledged: number;
  readonly unacknowledgedProblems: number;
}

export interface Versioned<T> {
  readonly document: T;
  /** Of two writes of one document, the higher version wins. */
  readonly version: number;
}

/** The columns that a document is looked up by. `closed` is when the document stopped changing by itself, if it has. */
export interface DocumentKeys {
  readonly id: number;
  readonly objectid: number;
  readonly source: number;
  readonly clock: number;
  readonly hostids: readonly number[];
  readonly closed: number | undefined;
}

export const KEPT_DAYS = 2 * 366;
/** In days since 1970: a day in 2106, just before seconds no longer fit in 32 bits. */
const LAST_DAY = 49_700;
const MAX_PAGE_SIZE = 20_000;
export const EVENT_STRUCTURE = {
  id: 'UInt64',
  version: 'UInt64',
  objectid: 'UInt64',
  source: 'UInt8',
  clock: 'UInt32',
  closed: 'UInt32',
  hostids: 'Array(UInt64)',
  expires: 'Date',
  document: 'String',
};

type SortColumns = Readonly<Record<string, number | string>>;

/** Stores events or alerts, each as a JSON document beside the columns that it is looked up by. */
export class EventStore<T> {
  constructor(
    private readonly database: Database,
    private readonly table: string,
    private readonly keysOf: (document: T) => DocumentKeys,
    private readonly connection: Connection = database,
  ) {}

  /** Writes new versions of documents. An open document never expires. */
  async write(documents: readonly Versioned<T>[], now: number): Promise<void> {
    const closedExpiry = formatDay(Math.ceil(now / DAY) + KEPT_DAYS);
    const openExpiry = formatDay(LAST_DAY);
    const lines = documents.map(({ document, version }) => {
      const { closed, ...keys } = this.keysOf(document);
      return JSON.stringify({
        ...keys,
        version,
        closed: closed ?? END_OF_TIME,
        expires: closed === undefined ? openExpiry : closedExpiry,
        document: JSON.stringify(document),
      });
    });
    if (lines.length > 0)
      await this.database.insert(this.table, {
        format: 'JSONEachRow',
        structure: EVENT_STRUCTURE,
        chunks: [Buffer.from(lines.join('\n'))],
      });
  }

  /**
   * Reads in growing pages, starting with `firstPage` documents, so that a caller with a limit can stop early. `sort`
   * may name `objectid` and `clock`, and must name `id`.
   */
  async *read(
    hint: EventFilterHint,
    sort: readonly SortKey[] = [{ field: 'id', descending: false }],
    firstPage = MAX_PAGE_SIZE,
  ): AsyncGenerator<T[]> {
    const idCondition = (ids: readonly number[] | undefined, test: (list: Sql) => Sql): Sql | undefined =>
      ids && ids.length <= MAX_IDS_PER_QUERY ? test(sql`${ids}`) : undefined;
    const where = allOf([
      idCondition(hint.ids, (ids) => sql`id IN ${ids}`),
      idCondition(hint.objectids, (ids) => sql`objectid IN ${ids}`),
      idCondition(hint.hostids, (ids) => sql`hasAny(hostids, ${ids})`),
      hint.source !== undefined && sql`source = ${hint.source}`,
      hint.from !== undefined && sql`clock >= ${hint.from}`,
      hint.till !== undefined && sql`clock <= ${hint.till}`,
      hint.openAt !== undefined && sql`closed >= ${hint.openAt}`,
    ]);
    let rest = sql`1`;
    let largestSize = MAX_PAGE_SIZE;
    let size = Math.min(firstPage, largestSize);
    for (;;) {
      const rows = await this.connection
        .select<SortColumns & { document: string }>(
          sql`
            SELECT id, objectid, clock, document FROM ${this.database.table(this.table)} FINAL WHERE ${where} AND ${rest}
            ORDER BY ${orderBy(sort)} LIMIT ${size}`,
        )
        .catch((error: unknown) => (error instanceof ResultTooLarge && size > 1 ? undefined : Promise.reject(error)));
      if (rows) {
        yield await collect(rows, ({ document }) => JSON.parse(document) as T);
        if (rows.length < size) return;
        rest = sortsAfter(rows.at(-1)!, sort);
      } else {
        largestSize = Math.ceil(size / 10);
      }
      size = Math.min(10 * size, largestSize);
    }
  }

  /** Counts the events of one object. */
  async countsOf(source: number, objectid: number): Promise<EventCounts> {
    const [counts] = await collect(
      await this.connection.select<Record<keyof EventCounts, string | number>>(sql`
        WITH JSONExtractInt(document, 'acknowledged') AS is_acknowledged
        SELECT countIf(is_acknowledged = 1) AS acknowledged, countIf(is_acknowledged = 0) AS unacknowledged,
          countIf(is_acknowledged = 0 AND JSONExtractInt(document, 'value') = 1) AS unacknowledgedProblems
        FROM ${this.database.table(this.table)} FINAL WHERE objectid = ${objectid} AND source = ${source}`),
      (row) => row,
    );
    return {
      acknowledged: Number(counts!.acknowledged),
      unacknowledged: Number(counts!.unacknowledged),
      unacknowledgedProblems: Number(counts!.unacknowledgedProblems),
    };
  }

  /** In the order of their ids, if the hint has no more `ids` than fit in one query. */
  async all(hint: EventFilterHint): Promise<T[]> {
    const pages = [];
    for (const ids of hint.ids ? slices(hint.ids, MAX_IDS_PER_QUERY) : [undefined])
      for await (const page of this.read({ ...hint, ids })) pages.push(page);
    return pages.flat();
  }
}

/** The condition for the rows that come after `last` in a sort order. */
function sortsAfter(last: SortColumns, [key, ...laterKeys]: readonly SortKey[]): Sql {
  if (!key) return sql`0`;
  const column = identifier(key.field);
  const value = Number(last[key.field]);
  const isBeyond = key.descending ? sql`${column} < ${value}` : sql`${column} > ${value}`;
  return key.field === 'id'
    ? isBeyond
    : sql`(${isBeyond} OR (${column} = ${value} AND ${sortsAfter(last, laterKeys)}))`;
}
