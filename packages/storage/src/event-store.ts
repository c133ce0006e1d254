import { DAY } from '@tocsin/model';
import type { Database } from './database.ts';
import { END_OF_TIME } from './history.ts';
import { allOf, MAX_IDS_PER_QUERY, ordering, type SortKey, type Sql, sql } from './sql.ts';

/** Narrows what is read. It may let more through, so the caller still filters. */
export interface ArchiveHint {
  readonly ids?: readonly number[];
  readonly objectids?: readonly number[];
  readonly hostids?: readonly number[];
  readonly source?: number;
  readonly from?: number;
  readonly till?: number;
  /** Only what was still open at this time, or came later. */
  readonly openAt?: number;
}

export interface Versioned<T> {
  readonly document: T;
  /** Of two writes of one document, the higher version stays. */
  readonly version: number;
}

/** What a document is looked up by. `closed` is when it stopped changing by itself, if it has. */
interface Keys {
  readonly id: number;
  readonly objectid: number;
  readonly source: number;
  readonly clock: number;
  readonly hostids: readonly number[];
  readonly closed: number | undefined;
}

const KEPT_DAYS = 2 * 366;
const LAST_DAY = 65_535;
const LARGEST_PAGE = 50_000;
export const ARCHIVE_STRUCTURE = {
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

/** Events or alerts, each as a JSON document beside the columns that it is looked up by. */
export class EventStore<T> {
  constructor(
    private readonly database: Database,
    private readonly table: string,
    private readonly keysOf: (document: T) => Keys,
  ) {}

  async write(all: readonly Versioned<T>[], now: number): Promise<void> {
    const [kept, forever] = [Math.ceil(now / DAY) + KEPT_DAYS, LAST_DAY].map((day) =>
      new Date(day * DAY * 1000).toISOString().slice(0, 10),
    );
    const lines = all.map(({ document, version }) => {
      const { closed, ...keys } = this.keysOf(document);
      return JSON.stringify({
        ...keys,
        version,
        closed: closed ?? END_OF_TIME,
        expires: closed === undefined ? forever : kept,
        document: JSON.stringify(document),
      });
    });
    if (lines.length > 0)
      await this.database.insert(this.table, {
        format: 'JSONEachRow',
        structure: ARCHIVE_STRUCTURE,
        chunks: [Buffer.from(lines.join('\n'))],
      });
  }

  /** In pages, the first of them `firstPage` long, so that a caller with a limit can stop early. Sorted by `id`, `objectid` or `clock`. */
  async *read(
    hint: ArchiveHint,
    sort: readonly SortKey[] = [{ field: 'id', descending: false }],
    firstPage = LARGEST_PAGE,
  ): AsyncGenerator<T[]> {
    const among = (ids: readonly number[] | undefined, test: (list: Sql) => Sql): Sql | undefined =>
      ids && ids.length <= MAX_IDS_PER_QUERY ? test(sql`${ids}`) : undefined;
    const where = allOf([
      among(hint.ids, (ids) => sql`id IN ${ids}`),
      among(hint.objectids, (ids) => sql`objectid IN ${ids}`),
      among(hint.hostids, (ids) => sql`hasAny(hostids, ${ids})`),
      hint.source !== undefined && sql`source = ${hint.source}`,
      hint.from !== undefined && sql`clock >= ${hint.from}`,
      hint.till !== undefined && sql`clock <= ${hint.till}`,
      hint.openAt !== undefined && sql`closed >= ${hint.openAt}`,
    ]);
    // What is written between two pages shifts the offsets.
    const seen = new Set<number>();
    for (
      let offset = 0, size = Math.min(firstPage, LARGEST_PAGE);
      ;
      offset += size, size = Math.min(10 * size, LARGEST_PAGE)
    ) {
      const rows = await this.database.select<{ id: number; document: string }>(sql`
        SELECT id, document FROM ${this.database.table(this.table)} FINAL WHERE ${where}
        ORDER BY ${ordering(sort)} LIMIT ${size} OFFSET ${offset}`);
      yield rows.filter(({ id }) => !seen.has(id) && seen.add(id)).map(({ document }) => JSON.parse(document) as T);
      if (rows.length < size) return;
    }
  }

  async all(hint: ArchiveHint): Promise<T[]> {
    const pages = [];
    for await (const page of this.read(hint)) pages.push(page);
    return pages.flat();
  }
}
