import { HOUR, type TrendRow, ValueType } from '@tocsin/model';
import { getOrCreate, slices } from '@tocsin/utils';
import type { Connection, Database } from './database.ts';
import type { ItemRange } from './history.ts';
import type { Retention } from './retention.ts';
import { MAX_IDS_PER_QUERY, type Sql, sql } from './sql.ts';
import { HISTORY_TABLES } from './tables.ts';

/** Hourly aggregates. They are computed from deduplicated history, so a retried insert is never counted twice. */
export class Trends {
  constructor(
    private readonly database: Database,
    private readonly beforeRead: () => Promise<void>,
    private readonly connection: Connection = database,
  ) {}

  /** Computes the trends of a range again from history. */
  async rollUp(range: ItemRange, retention: Retention, now: number): Promise<void> {
    for (const itemids of slices(range.itemids, MAX_IDS_PER_QUERY)) {
      await this.database.execute(sql`
        INSERT INTO ${this.#table(range.valueType)} (itemid, clock, num, value_min, value_avg, value_max, expires)
        SELECT *, toDate(toUInt16(${retention.expiryDay(range.till, now)})) FROM (${this.#fromHistory({ ...range, itemids })})`);
    }
  }

  /** A subquery for the trends that begin in a range. Recent hours may not be rolled up yet, and come from history. */
  source(range: ItemRange, now: number): Sql {
    const { valueType, itemids, from, till } = range;
    const recent = startOfHour(now) - HOUR;
    const live = { ...range, from: Math.max(recent, startOfHour(from + HOUR - 1)), till: startOfHour(till) + HOUR - 1 };
    return sql`(
      SELECT itemid, clock, num, value_min, value_avg, value_max FROM ${this.#table(valueType)} FINAL
      WHERE itemid IN ${itemids} AND clock BETWEEN ${from} AND ${Math.min(till, recent - 1)}
      UNION ALL ${this.#fromHistory(live)}
    )`;
  }

  /** Each item's hours, oldest first. History wins for an hour in which it has more values than the stored trend. */
  async hours(range: ItemRange): Promise<Map<number, TrendRow[]>> {
    await this.beforeRead();
    const found = new Map<number, TrendRow[]>();
    for (const itemids of slices(range.itemids, MAX_IDS_PER_QUERY)) {
      const rows = await this.connection.select<TrendRow & { itemid: number }>(sql`
        SELECT itemid, clock, num, toFloat64(value_min) AS min, toFloat64(value_avg) AS avg, toFloat64(value_max) AS max FROM (
          SELECT itemid, clock, num, value_min, value_avg, value_max FROM ${this.#table(range.valueType)}
          WHERE itemid IN ${itemids} AND clock BETWEEN ${range.from} AND ${range.till}
          UNION ALL ${this.#fromHistory({ ...range, itemids, till: range.till + HOUR - 1 })}
        ) ORDER BY itemid, clock, num DESC LIMIT 1 BY itemid, clock`);
      for (const { itemid, ...hour } of rows) getOrCreate(found, Number(itemid), () => []).push(hour);
    }
    return found;
  }

  #fromHistory({ valueType, itemids, from, till }: ItemRange): Sql {
    // A plain sum would overflow in either type. `materialize` keeps the optimiser from undoing the scaling.
    const mean =
      valueType === ValueType.unsigned
        ? sql`toUInt64(intDiv(sum(toUInt128(value)), count()))`
        : sql`if(isFinite(avg(value)), avg(value), avg(value / materialize(4294967296)) * 4294967296)`;
    return sql`
      SELECT itemid, toUInt32(intDiv(clock, 3600) * 3600) AS hour, toUInt32(count()), min(value), ${mean}, max(value)
      FROM ${this.database.table(HISTORY_TABLES[valueType].name)} FINAL
      WHERE itemid IN ${itemids} AND clock BETWEEN ${from} AND ${till} GROUP BY itemid, hour`;
  }

  #table(valueType: ValueType): Sql {
    return this.database.table(HISTORY_TABLES[valueType].trends!);
  }
}

export function startOfHour(clock: number): number {
  return clock - (clock % HOUR);
}
