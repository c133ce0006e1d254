import { DAY } from '@tocsin/model';
import type { Database } from './database.ts';
import { END_OF_TIME } from './history.ts';
import { formatDay } from './retention.ts';
import { allOf, MAX_IDS_PER_QUERY, orderBy, type SortKey, type Sql, sql } from './sql.ts';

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

export interface Versioned<T> {
  readonly document: T;
  /** Of two writes of one document, the higher version wins. */
  readonly version: number;
}

/** The columns that a document is looked up by. `closed` is when the document stopped changing by itself, if it has. */
interface DocumentKeys {
  readonly id: number;
  readonly objectid: number;
  readonly source: number;
  readonly clock: number;
  readonly hostids: readonly number[];
  readonly closed: number | undefined;
}

export const KEPT_DAYS = 2 * 366;
/** The largest value of a ClickHouse Date, in days since 1970. */
const LAST_DAY = 65_535;
const MAX_PAGE_SIZE = 50_000;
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

/** Stores events or alerts, each as a JSON document beside the columns that it is looked up by. */
export class EventStore<T> {
  constructor(
    private readonly database: Database,
    private readonly table: string,
    private readonly keysOf: (document: T) => DocumentKeys,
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
   * may name `id`, `objectid` and `clock`.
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
    // Writes between two pages shift the offsets, so a document can come twice.
    const seen = new Set<number>();
    let offset = 0;
    let size = Math.min(firstPage, MAX_PAGE_SIZE);
    for (;;) {
      const rows = await this.database.select<{ id: number; document: string }>(sql`
        SELECT id, document FROM ${this.database.table(this.table)} FINAL WHERE ${where}
        ORDER BY ${orderBy(sort)} LIMIT ${size} OFFSET ${offset}`);
      const unseen = rows.filter(({ id }) => !seen.has(id) && seen.add(id));
      yield unseen.map(({ document }) => JSON.parse(document) as T);
      if (rows.length < size) return;
      offset += size;
      size = Math.min(10 * size, MAX_PAGE_SIZE);
    }
  }

  async all(hint: EventFilterHint): Promise<T[]> {
    const pages = [];
    for await (const page of this.read(hint)) pages.push(page);
    return pages.flat();
  }
}
