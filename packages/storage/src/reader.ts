import { isNumeric, ValueType } from '@tocsin/model';
import { slices } from '@tocsin/utils';
import { exactValue, type ItemRange } from './history.ts';
import { parseLines } from './json-lines.ts';
import { allOf, commas, identifier, MAX_IDS_PER_QUERY, orderBy, type SortKey, type Sql, sql } from './sql.ts';
import { HISTORY_TABLES } from './tables.ts';
import type { Trends } from './trends.ts';
import { ResultTooLarge, type UserConnection } from './user-reads.ts';

export interface RowQuery {
  readonly of: 'history' | 'trends';
  readonly ranges: readonly ItemRange[];
  readonly condition?: Sql;
}

type Row = readonly (string | number)[];

/** Rows that are parsed as they are iterated. Each is a list in the order of `columns`. */
interface Rows {
  readonly columns: readonly string[];
  readonly rows: Iterable<Row>;
}

/** One item's points of a graph. */
type Buckets = { readonly itemid: number } & Readonly<Record<'clock' | 'min' | 'avg' | 'max', number[]>>;

/** For all that one call reads. */
const MAX_READ_BYTES = 256 * 1024 * 1024;
/** Up to this many rows, even the longest values fit. */
const FEW_ROWS = 500;

/** Reads history and trends as rows, the way the API returns them. */
export class RowReader {
  constructor(
    private readonly connection: UserConnection,
    private readonly trends: Trends,
    private readonly beforeRead: () => Promise<void>,
  ) {}

  async count(query: RowQuery, now: number): Promise<number> {
    await this.beforeRead();
    let total = 0;
    for (const { source } of this.#sources(query, now)) {
      const [row] = await this.connection.select<{ total: string }>(sql`SELECT count() AS total FROM ${source}`);
      total += Number(row!.total);
    }
    return total;
  }

  /** The first `limit` rows, and possibly more. `sort` may name only numeric fields. */
  async rows(query: RowQuery, sort: readonly SortKey[], limit: number, now: number): Promise<Rows> {
    await this.beforeRead();
    const columns = columnsOf(query);
    const firstRows = sql`ORDER BY ${orderBy(sort)} LIMIT ${limit}`;
    const results: Iterator<Row>[] = [];
    let bytesLeft = MAX_READ_BYTES;
    for (const { valueType, source } of this.#sources(query, now)) {
      // ClickHouse would find that long texts are too many only after it has sorted them in memory.
      if (!isNumeric(valueType) && limit > FEW_ROWS && (await this.#textBytes(source, firstRows)) > bytesLeft)
        throw new ResultTooLarge();
      const selected = columns.map((name) =>
        name.startsWith('value') ? exactValue(valueType, identifier(name)) : identifier(name),
      );
      const select = sql`SELECT ${commas(selected)} FROM ${source} ${firstRows}`;
      const isLargeIfSlow = isNumeric(valueType) && limit > 100 * FEW_ROWS;
      const bytes = await this.connection.read(select, 'JSONCompactEachRow', bytesLeft, isLargeIfSlow);
      bytesLeft -= bytes.length;
      if (bytesLeft <= 0) throw new ResultTooLarge();
      results.push(parseLines(bytes));
    }
    return { columns, rows: { [Symbol.iterator]: () => merge(results, comparatorFor(sort, columns)) } };
  }

  /** For a graph: the minimum, average and maximum of each item in each time step. */
  async *buckets(query: RowQuery, stepSeconds: number, now: number): AsyncGenerator<Buckets> {
    await this.beforeRead();
    const aggregates =
      query.of === 'history'
        ? sql`toFloat64(min(value)), avg(toFloat64(value)), toFloat64(max(value))`
        : sql`toFloat64(min(value_min)), avgWeighted(toFloat64(value_avg), num), toFloat64(max(value_max))`;
    for (const { source } of this.#sources(query, now)) {
      const select = sql`
        SELECT itemid, points.1 AS clock, points.2 AS min, points.3 AS avg, points.4 AS max FROM (
          SELECT itemid, arraySort(groupArray(point)) AS points FROM (
            SELECT itemid, (min(clock), ${aggregates}) AS point FROM ${source} GROUP BY itemid, intDiv(clock, ${stepSeconds})
          ) GROUP BY itemid
        ) ORDER BY itemid`;
      yield* parseLines<Buckets>(await this.connection.read(select, 'JSONEachRow', MAX_READ_BYTES));
    }
  }

  async #textBytes(source: Sql, firstRows: Sql): Promise<number> {
    const [row] = await this.connection.select<{ total: string }>(sql`
      SELECT sum(bytes) AS total FROM (
        SELECT * FROM (SELECT itemid, clock, ns, length(toJSONString(value)) AS bytes FROM ${source}) ${firstRows}
        SETTINGS query_plan_execute_functions_after_sorting = 0
      )`);
    return Number(row!.total);
  }

  *#sources({ of, ranges, condition }: RowQuery, now: number): Generator<{ valueType: ValueType; source: Sql }> {
    for (const range of ranges) {
      const { valueType, from, till } = range;
      const table = this.connection.table(HISTORY_TABLES[valueType].name);
      for (const itemids of slices(range.itemids, MAX_IDS_PER_QUERY)) {
        const where = allOf([sql`itemid IN ${itemids}`, sql`clock BETWEEN ${from} AND ${till}`, condition]);
        const source =
          of === 'trends'
            ? this.trends.source({ ...range, itemids }, now)
            : sql`(SELECT * FROM ${table} FINAL WHERE ${where})`;
        yield { valueType, source };
      }
    }
  }
}

function columnsOf({ of, ranges }: RowQuery): string[] {
  if (of === 'trends') return ['itemid', 'clock', 'num', 'value_min', 'value_avg', 'value_max'];
  const logColumns = ranges[0]?.valueType === ValueType.log ? ['timestamp', 'source', 'severity', 'logeventid'] : [];
  return ['itemid', 'clock', ...logColumns, 'value', 'ns'];
}

function comparatorFor(sort: readonly SortKey[], columns: readonly string[]): (a: Row, b: Row) => number {
  const keys = sort.map(({ field, descending }) => ({ index: columns.indexOf(field), descending }));
  return (a, b) => {
    for (const { index, descending } of keys) {
      const order = Number(a[index]) - Number(b[index]);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  };
}

/** Merges sorted sequences into one. */
function merge(sequences: readonly Iterator<Row>[], compare: (a: Row, b: Row) => number): Iterator<Row> {
  if (sequences.length <= 1) return sequences[0] ?? [].values();
  const middle = sequences.length >> 1;
  return mergeTwo(merge(sequences.slice(0, middle), compare), merge(sequences.slice(middle), compare), compare);
}

function* mergeTwo(first: Iterator<Row>, second: Iterator<Row>, compare: (a: Row, b: Row) => number): Generator<Row> {
  let left = first.next();
  let right = second.next();
  while (!left.done || !right.done) {
    if (right.done || (!left.done && compare(left.value, right.value) <= 0)) {
      yield left.value;
      left = first.next();
    } else {
      yield right.value;
      right = second.next();
    }
  }
}
