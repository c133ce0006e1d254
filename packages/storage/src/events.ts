import { DAY, EventValue, type TriggerEvent } from '@tocsin/model';
import type { Database } from './database.ts';
import { allOf, MAX_IDS_PER_QUERY, ordering, type SortKey, type Sql, sql } from './sql.ts';

/** Narrows what is read. It may let more through, so the caller still filters. */
export interface EventHint {
  readonly eventids?: readonly number[];
  readonly objectids?: readonly number[];
  readonly hostids?: readonly number[];
  readonly from?: number;
  readonly till?: number;
}

export interface VersionedEvent {
  readonly event: TriggerEvent;
  /** Of two writes of one event, the higher version stays. */
  readonly version: number;
}

const KEPT_DAYS = 365;
const LAST_DAY = 65_535;
const LARGEST_PAGE = 50_000;
const STRUCTURE = {
  eventid: 'UInt64',
  version: 'UInt64',
  objectid: 'UInt64',
  clock: 'UInt32',
  value: 'UInt8',
  hostids: 'Array(UInt64)',
  expires: 'Date',
  document: 'String',
};

/** Every event, as a JSON document beside the columns that it is looked up by. */
export class Events {
  constructor(private readonly database: Database) {}

  async write(events: readonly VersionedEvent[], now: number): Promise<void> {
    const lines = events.map(({ event, version }) => {
      const { eventid, objectid, clock, value, hostids } = event;
      const isOpen = value === EventValue.problem && event.r_eventid === 0;
      const expiryDay = isOpen ? LAST_DAY : Math.ceil(now / DAY) + KEPT_DAYS;
      const expires = new Date(expiryDay * DAY * 1000).toISOString().slice(0, 10);
      return JSON.stringify({
        eventid,
        version,
        objectid,
        clock,
        value,
        hostids,
        expires,
        document: JSON.stringify(event),
      });
    });
    await this.database.insert('events', {
      format: 'JSONEachRow',
      structure: STRUCTURE,
      chunks: [Buffer.from(lines.join('\n'))],
    });
  }

  /** In pages, the first of them `firstPage` long, so that a caller with a limit can stop early. */
  async *read(hint: EventHint, sort: readonly SortKey[], firstPage: number): AsyncGenerator<TriggerEvent[]> {
    const among = (ids: readonly number[] | undefined, test: (list: Sql) => Sql): Sql | undefined =>
      ids && ids.length <= MAX_IDS_PER_QUERY ? test(sql`${ids}`) : undefined;
    const where = allOf([
      among(hint.eventids, (ids) => sql`eventid IN ${ids}`),
      among(hint.objectids, (ids) => sql`objectid IN ${ids}`),
      among(hint.hostids, (ids) => sql`hasAny(hostids, ${ids})`),
      hint.from !== undefined && sql`clock >= ${hint.from}`,
      hint.till !== undefined && sql`clock <= ${hint.till}`,
    ]);
    const order = ordering(sort);
    // Events that are written between two pages shift the offsets.
    const seen = new Set<number>();
    for (
      let offset = 0, size = Math.min(firstPage, LARGEST_PAGE);
      ;
      offset += size, size = Math.min(10 * size, LARGEST_PAGE)
    ) {
      const rows = await this.database.select<{ document: string }>(sql`
        SELECT document FROM ${this.database.table('events')} FINAL WHERE ${where}
        ORDER BY ${order} LIMIT ${size} OFFSET ${offset}`);
      const events = rows.map(({ document }) => JSON.parse(document) as TriggerEvent);
      yield events.filter(({ eventid }) => !seen.has(eventid) && seen.add(eventid));
      if (rows.length < size) return;
    }
  }
}
