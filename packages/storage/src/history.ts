import { DAY, HOUR, type LogFields, MINUTE, narrow, type Value, ValueType } from '@tocsin/model';
import { groupBy, slices } from '@tocsin/utils';
import type { Connection, Database } from './database.ts';
import type { HistoryBlock } from './rows.ts';
import { identifier, itemidIn, MAX_DELTA_ENCODED_IDS, MAX_IDS_PER_QUERY, type Sql, sql } from './sql.ts';
import { HISTORY_TABLES } from './tables.ts';

/** One item's values, oldest first. */
export interface ItemValues {
  readonly itemid: number;
  readonly clocks: number[];
  readonly nanos: number[];
  readonly values: Value[];
  /** Only for a log item. */
  readonly logs?: (LogFields | undefined)[];
}

/** How to reduce an item's values in a range to one. */
export type Aggregate = 'last' | 'avg' | 'min' | 'max' | 'sum' | 'count';

export interface AggregatedValue {
  readonly itemid: number;
  readonly value: Value;
  /** The timestamp of the newest value, in seconds. */
  readonly time: number;
}

/** Items of one value type over a time range. Both ends are included. */
export interface ItemRange {
  readonly valueType: ValueType;
  readonly itemids: readonly number[];
  readonly from: number;
  readonly till: number;
}

/** How much an item has in a range. A row that was written twice counts twice. */
export interface ItemSize {
  readonly itemid: number;
  readonly rows: number;
  readonly bytes: number;
  /** The clocks of the oldest and the newest value. */
  readonly from: number;
  readonly till: number;
}

export const END_OF_TIME = 2 ** 32 - 1;

/** How far back each attempt to find an item's last values looks. The first, cheap attempt finds most of them. */
const LOOK_BACK_SECONDS = [5 * MINUTE, 2 * HOUR, 2 * DAY, END_OF_TIME];

/** Writes history, and reads it grouped by item for the value cache and for last values. */
export class History {
  constructor(
    private readonly database: Database,
    private readonly beforeRead: () => Promise<void>,
    private readonly connection: Connection = database,
  ) {}

  /** Writing the same blocks again changes nothing. */
  async write(blocks: readonly HistoryBlock[]): Promise<void> {
    for (const [valueType, ofType] of groupBy(blocks, (block) => block.valueType)) {
      const inOrder = ofType.filter((block) => !block.late);
      const late = ofType.filter((block) => block.late);
      await this.#insert(valueType, inOrder);
      await this.#insertLate(valueType, late);
    }
  }

  /** All values in a range. Items without any are left out. */
  async between(range: ItemRange): Promise<ItemValues[]> {
    await this.beforeRead();
    return this.#read(range, sql``);
  }

  /** Items without values in the range are left out. */
  async sizes({ valueType, itemids, from, till }: ItemRange): Promise<ItemSize[]> {
    await this.beforeRead();
    const sizes: ItemSize[][] = [];
    for (const ids of slices(itemids, MAX_DELTA_ENCODED_IDS)) {
      const rows = await this.connection.select<ItemSize>(sql`
        SELECT toFloat64(id) AS itemid, rows, bytes, "from", till FROM (
          SELECT itemid AS id, toFloat64(count()) AS rows, toFloat64(sum(byteSize(value))) AS bytes,
            min(clock) AS "from", max(clock) AS till
          FROM ${this.database.table(HISTORY_TABLES[valueType].name)}
          WHERE ${itemidIn(ids)} AND clock BETWEEN ${from} AND ${till} GROUP BY itemid
        )`);
      sizes.push(rows);
    }
    return sizes.flat();
  }

  /** The last `count` values of each item in a range, or as many as there are. */
  async latest(range: ItemRange, count: number, now: number): Promise<ItemValues[]> {
    await this.beforeRead();
    const limit = sql`ORDER BY itemid DESC, clock DESC, ns DESC LIMIT ${count} BY itemid`;
    return readLookingBack(
      range,
      now,
      (recent) => this.#read(recent, limit),
      ({ values }) => values.length >= count,
    );
  }

  /** One aggregate for each item that has values in the range, in one grouped query. */
  async aggregate(range: ItemRange, aggregate: Aggregate, now: number): Promise<AggregatedValue[]> {
    await this.beforeRead();
    const { valueType } = range;
    // A duplicate row cannot change these three aggregates, so they skip the cost of FINAL.
    const final = ['last', 'min', 'max'].includes(aggregate) ? sql`` : sql`FINAL`;
    const column =
      aggregate === 'last'
        ? exactValue(valueType, sql`argMax(value, clock * toUInt64(1e9) + ns)`)
        : sql`toFloat64(${identifier(aggregate)}(${aggregate === 'count' ? sql`` : sql`toFloat64(value)`}))`;
    const read = async ({ itemids, from, till }: ItemRange): Promise<AggregatedValue[]> => {
      const queries = Array.from(slices(itemids, MAX_DELTA_ENCODED_IDS), (slice) =>
        this.connection.select<{ ids: number[]; aggregates: Value[]; times: number[] }>(sql`
          SELECT groupArray(itemid) AS ids, groupArray(aggregated) AS aggregates, groupArray(time) AS times FROM (
            SELECT itemid, ${column} AS aggregated, max(clock + ns / 1e9) AS time
            FROM ${this.database.table(HISTORY_TABLES[valueType].name)} ${final}
            WHERE ${itemidIn(slice)} AND clock BETWEEN ${from} AND ${till} GROUP BY itemid
          )`),
      );
      return (await Promise.all(queries)).flat().flatMap(({ ids, aggregates, times }) => {
        const values = aggregate === 'last' ? parseValues(valueType, aggregates) : aggregates;
        return ids.map((itemid, index) => ({
          itemid: Number(itemid),
          value: values[index] ?? NaN,
          time: times[index]!,
        }));
      });
    };
    return aggregate === 'last' ? readLookingBack(range, now, read, () => true) : read(range);
  }

  /** Of two values with one timestamp the table would keep the last, but the first must win. So skip stored ones. */
  async #insertLate(valueType: ValueType, blocks: readonly HistoryBlock[]): Promise<void> {
    const spans = blocks.map((block) => block.late!);
    const from = spans.reduce((earliest, span) => Math.min(earliest, span.from), END_OF_TIME);
    const till = spans.reduce((latest, span) => Math.max(latest, span.till), 0);
    for (const ids of slices([...new Set(spans.flatMap((span) => span.itemids))], MAX_IDS_PER_QUERY)) {
      const isInSlice = sql`itemid IN ${ids}`;
      await this.#insert(
        valueType,
        blocks,
        (rows) => sql`
        SELECT * FROM ${rows} WHERE ${isInSlice} AND (itemid, clock, ns) NOT IN (
          SELECT itemid, clock, ns FROM ${this.database.table(HISTORY_TABLES[valueType].name)}
          WHERE ${isInSlice} AND clock BETWEEN ${from} AND ${till}
        ) LIMIT 1 BY itemid, clock, ns`,
      );
    }
  }

  async #insert(valueType: ValueType, blocks: readonly HistoryBlock[], select?: (rows: Sql) => Sql): Promise<void> {
    if (blocks.length === 0) return;
    const { name, structure } = HISTORY_TABLES[valueType];
    await this.database.insert(
      name,
      { format: 'Native', structure, chunks: blocks.map((block) => block.bytes) },
      select,
    );
  }

  async #read({ valueType, itemids, from, till }: ItemRange, limit: Sql): Promise<ItemValues[]> {
    const found: ItemValues[][] = [];
    const log = valueType === ValueType.log ? sql`(timestamp, source, severity, logeventid)` : undefined;
    for (const ids of slices(itemids, MAX_DELTA_ENCODED_IDS)) {
      const rows = await this.connection.select<
        Omit<ItemValues, 'logs'> & { logs?: [number, string, number, number][] }
      >(sql`
        SELECT itemid, samples.1 AS clocks, samples.2 AS nanos, samples.3 AS "values" ${log ? sql`, samples.4 AS logs` : sql``} FROM (
          SELECT itemid, arraySort(groupArray((clock, ns, ${exactValue(valueType, sql`value`)}, ${log ?? sql`0`}))) AS samples FROM (
            SELECT * FROM ${this.database.table(HISTORY_TABLES[valueType].name)} FINAL
            WHERE ${itemidIn(ids)} AND clock BETWEEN ${from} AND ${till} ${limit}
          ) GROUP BY itemid
        )`);
      found.push(
        rows.map((row) => ({
          ...row,
          itemid: Number(row.itemid),
          values: parseValues(valueType, row.values),
          logs: row.logs?.map(([timestamp, source, severity, logeventid]) => ({
            timestamp,
            source,
            severity,
            logeventid,
          })),
        })),
      );
    }
    return found.flat();
  }
}

/** Reads further and further back, for the items that do not have enough values yet. */
async function readLookingBack<Found extends { readonly itemid: number }>(
  range: ItemRange,
  now: number,
  read: (recent: ItemRange) => Promise<Found[]>,
  isEnough: (found: Found) => boolean,
): Promise<Found[]> {
  const found = new Map<number, Found>();
  let itemids = range.itemids;
  for (const seconds of LOOK_BACK_SECONDS) {
    const from = Math.max(range.from, Math.min(range.till, now) - seconds);
    for (const entry of await read({ ...range, itemids, from })) found.set(entry.itemid, entry);
    itemids = itemids.filter((itemid) => !found.has(itemid) || !isEnough(found.get(itemid)!));
    if (from === range.from || itemids.length === 0) break;
  }
  return [...found.values()];
}

/** Selects an unsigned value as a string, because JSON would round it. */
export function exactValue(valueType: ValueType, column: Sql): Sql {
  return valueType === ValueType.unsigned ? sql`toString(${column})` : column;
}

/** The inverse of `exactValue`. Up to 15 digits always fit in a number. */
function parseValues(valueType: ValueType, values: Value[]): Value[] {
  if (valueType !== ValueType.unsigned) return values;
  return values.map((digits) => ((digits as string).length < 16 ? Number(digits) : narrow(BigInt(digits))));
}
