import { ValueType } from '@tocsin/model';
import { slices } from '@tocsin/utils';
import type { Database } from './database.ts';
import { exactValue, type ItemRange } from './history.ts';
import { allOf, MAX_IDS_PER_QUERY, orderBy, type SortKey, type Sql, sql } from './sql.ts';
import { HISTORY_TABLES } from './tables.ts';
import { Trends } from './trends.ts';

export interface RowQuery {
  readonly of: 'history' | 'trends';
  readonly ranges: readonly ItemRange[];
  readonly condition?: Sql;
}

/** One point of a graph. */
type Bucket = Readonly<Record<'itemid' | 'clock' | 'min' | 'avg' | 'max', number>>;
type ReadRow = Record<string, string | number>;

/** Reads history and trends as rows, the way the API returns them. */
export class RowReader {
  constructor(
    private readonly database: Database,
    private readonly trends: Trends,
    private readonly beforeRead: () => Promise<void>,
  ) {}

  async count(query: RowQuery, now: number): Promise<number> {
    await this.beforeRead();
    let total = 0;
    for (const { source } of this.#sources(query, now)) {
      const [row] = await this.database.select<{ total: string }>(sql`SELECT count() AS total FROM ${source}`);
      total += Number(row!.total);
    }
    return total;
  }

  /** `sort` may name only numeric fields. */
  async rows(query: RowQuery, sort: readonly SortKey[], limit: number, now: number): Promise<ReadRow[]> {
    await this.beforeRead();
    const order = orderBy(sort);
    let rows: ReadRow[] = [];
    for (const { columns, source } of this.#sources(query, now)) {
      const more = await this.database.select<ReadRow>(
        sql`SELECT ${columns} FROM ${source} ORDER BY ${order} LIMIT ${limit}`,
      );
      rows = rows.length === 0 ? more : rows.concat(more).sort(comparatorFor(sort)).slice(0, limit);
    }
    return rows;
  }

  /** For a graph: the minimum, average and maximum of each item in each time step. */
  async buckets(query: RowQuery, stepSeconds: number, now: number): Promise<Bucket[]> {
    await this.beforeRead();
    const aggregates =
      query.of === 'history'
        ? sql`min(value), avg(toFloat64(value)), max(value)`
        : sql`min(value_min), avgWeighted(toFloat64(value_avg), num), max(value_max)`;
    const found: Bucket[][] = [];
    for (const { source } of this.#sources(query, now)) {
      const rows = await this.database.select<{
        itemid: number;
        start: number;
        aggregates: [number, number, number];
      }>(sql`
        SELECT itemid, min(clock) AS start, (${aggregates}) AS aggregates FROM ${source} GROUP BY itemid, intDiv(clock, ${stepSeconds}) ORDER BY itemid, start`);
      found.push(
        rows.map(({ itemid, start, aggregates: [min, avg, max] }) => ({
          itemid: Number(itemid),
          clock: start,
          min: Number(min),
          avg,
          max: Number(max),
        })),
      );
    }
    return found.flat();
  }

  *#sources({ of, ranges, condition }: RowQuery, now: number): Generator<{ columns: Sql; source: Sql }> {
    for (const range of ranges) {
      const { valueType, from, till } = range;
      for (const itemids of slices(range.itemids, MAX_IDS_PER_QUERY)) {
        if (of === 'trends') {
          yield { columns: Trends.columns(valueType), source: this.trends.source({ ...range, itemids }, now) };
          continue;
        }
        const logColumns = valueType === ValueType.log ? sql`timestamp, source, severity, logeventid,` : sql``;
        const where = allOf([sql`itemid IN ${itemids}`, sql`clock BETWEEN ${from} AND ${till}`, condition]);
        yield {
          columns: sql`itemid, clock, ${logColumns} ${exactValue(valueType, sql`value`)} AS value, ns`,
          source: sql`(SELECT * FROM ${this.database.table(HISTORY_TABLES[valueType].name)} FINAL WHERE ${where})`,
        };
      }
    }
  }
}

function comparatorFor(sort: readonly SortKey[]): (a: ReadRow, b: ReadRow) => number {
  return (a, b) => {
    for (const { field, descending } of sort) {
      const order = Number(a[field]) - Number(b[field]);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  };
}
