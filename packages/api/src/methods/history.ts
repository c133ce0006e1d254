import { type Access, retentionOf } from '@tocsin/config';
import { HOUR, isNumeric, isOrdinary, type Item, parseInput, Right, schema, ValueType } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import {
  allOf,
  END_OF_TIME,
  identifier,
  type ItemRange,
  join,
  type RowQuery,
  type SortKey,
  type Sql,
  sql,
} from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import type { ApiContext } from '../context.ts';
import { searchPattern } from '../get/criteria.ts';
import {
  checkRowCount,
  type GetOptions,
  idList,
  MAX_ROWS,
  type Params,
  pick,
  readParam,
  readParams,
  sortKeys,
  stringifyNumbers,
  unixTime,
} from '../get/options.ts';
import { lookUpIds } from '../resources/common.ts';

/** `history.get`. */
export function getHistory(context: ApiContext, given: unknown, access: Access): Promise<unknown> {
  const { params, options } = readParams(given);
  const valueType = readParam(params, 'history', schema.choice(ValueType)) ?? ValueType.unsigned;
  const ranges = rangesOf(context, params, access, 'history', (item) => item.value_type === valueType);
  const requestedSort = sortKeys(options, ['itemid', 'clock', 'ns']);
  // Sorting by `ns` too keeps the values of one second in order.
  const sort = requestedSort.flatMap((key) => (key.field === 'clock' ? [key, { ...key, field: 'ns' }] : [key]));
  return queryRows(context, { of: 'history', ranges, condition: conditionOf(options, valueType) }, options, sort, [
    'itemid',
    'clock',
    'ns',
  ]);
}

/** `trend.get`. */
export function getTrends(context: ApiContext, given: unknown, access: Access): Promise<unknown> {
  const { params, options } = readParams(given);
  const ranges = rangesOf(context, params, access, 'trends', (item) => isNumeric(item.value_type));
  return queryRows(context, { of: 'trends', ranges }, options, sortKeys(options, ['itemid', 'clock']), [
    'itemid',
    'clock',
  ]);
}

async function queryRows(
  { storage }: ApiContext,
  query: RowQuery,
  options: GetOptions,
  sort: SortKey[],
  key: string[],
): Promise<unknown> {
  if (options.countOutput) return String(await storage.reader.count(query, nowSeconds()));
  const order = [...sort, ...key.map((field) => ({ field, descending: false }))];
  const rows = await storage.reader.rows(query, order, Math.min(options.limit || Infinity, MAX_ROWS + 1), nowSeconds());
  checkRowCount(rows.length);
  return stringifyNumbers(rows.map((row) => pick(row, options.output)));
}

/** The items and time ranges to read. ClickHouse deletes expired rows days late, so retention is applied here. */
function rangesOf(
  context: ApiContext,
  params: Params,
  access: Access,
  table: 'history' | 'trends',
  isWanted: (item: Item) => boolean,
): ItemRange[] {
  const { item: items } = context.config.tables;
  const ids =
    lookUpIds(params, { itemids: (id) => [id], hostids: (id) => items.idsWhere('hostid', id) }) ?? items.ids();
  const from = readParam(params, 'time_from', unixTime) ?? 0;
  const till = readParam(params, 'time_till', unixTime) ?? END_OF_TIME;
  const kept = ids
    .flatMap((id) => items.find(id) ?? [])
    .filter((item) => isOrdinary(item) && isWanted(item) && access.onHosts([item.hostid]) >= Right.read)
    .map((item) => ({ item, seconds: retentionOf(context, item, table) }));
  const groups = groupBy(
    kept.filter(({ seconds }) => seconds > 0),
    ({ item, seconds }) => `${item.value_type} ${seconds}`,
  );
  return Array.from(groups.values(), (group) => ({
    valueType: group[0]!.item.value_type,
    itemids: group.map(({ item }) => item.id),
    from: Math.max(from, nowSeconds() - group[0]!.seconds - (table === 'trends' ? HOUR : 0)),
    till: Math.min(till, END_OF_TIME),
  }));
}

/** `filter` and `search`, as SQL. */
function conditionOf(options: GetOptions, valueType: ValueType): Sql {
  const isLog = valueType === ValueType.log;
  const columns = [
    'itemid',
    'clock',
    'ns',
    'value',
    ...(isLog ? ['timestamp', 'source', 'severity', 'logeventid'] : []),
  ];
  const textColumns = isNumeric(valueType) ? [] : ['value', ...(isLog ? ['source'] : [])];
  const anyOf = (conditions: Sql[]): Sql | undefined =>
    conditions.length > 0 ? sql`(${join(conditions, sql` OR `)})` : undefined;

  const equals = (column: string, value: string): Sql =>
    column === 'value' && valueType === ValueType.float
      ? sql`value = toFloat64OrNull(${value})`
      : sql`toString(${identifier(column)}) = ${value}`;
  const filters = columns.flatMap(
    (column) => anyOf((options.filter[column] ?? []).map((value) => equals(column, value))) ?? [],
  );
  const searches = textColumns.flatMap((column) =>
    (options.search[column] ?? []).filter(Boolean).map((term) => {
      const { parts, openStart, openEnd } = searchPattern(term, options);
      const escaped = parts.map((part) => part.replace(/[\\%_]/g, '\\$&'));
      const pattern = `${openStart ? '%' : ''}${escaped.join('%')}${openEnd ? '%' : ''}`;
      return sql`${identifier(column)} ${options.excludeSearch ? sql`NOT ILIKE` : sql`ILIKE`} ${pattern}`;
    }),
  );
  return allOf(options.searchByAny ? [anyOf(filters), anyOf(searches)] : [...filters, ...searches]);
}

const MAX_SERIES_ITEMS = 1000;

const seriesParams = z.strictObject({
  itemids: idList.refine((ids) => ids.length <= MAX_SERIES_ITEMS, `must have at most ${MAX_SERIES_ITEMS} items`),
  time_from: unixTime,
  time_till: unixTime,
  points: schema.integer(1, 5000).default(500),
});

/**
 * `history.series`: values downsampled for a graph. They come from trends if a point spans an hour or more, or if
 * history does not reach back far enough.
 */
export async function getSeries(context: ApiContext, given: unknown, access: Access): Promise<object[]> {
  const { points, ...params } = parseInput(seriesParams, given);
  const now = nowSeconds();
  const step = Math.max(1, Math.ceil((params.time_till - params.time_from) / points));
  const sourceOf = (item: Item): 'history' | 'trends' =>
    retentionOf(context, item, 'trends') > 0 &&
    (step >= HOUR || params.time_from < now - retentionOf(context, item, 'history'))
      ? 'trends'
      : 'history';
  const series: object[] = [];
  for (const table of ['history', 'trends'] as const) {
    const ranges = rangesOf(
      context,
      params,
      access,
      table,
      (item) => isNumeric(item.value_type) && sourceOf(item) === table,
    );
    const rows = await context.storage.reader.buckets({ of: table, ranges }, step, now);
    for (const [itemid, buckets] of groupBy(rows, (bucket) => bucket.itemid)) {
      const columns = (['clock', 'min', 'avg', 'max'] as const).map((name) => [
        name,
        buckets.map((bucket) => bucket[name]),
      ]);
      series.push({
        itemid: String(itemid),
        source: table,
        step: table === 'trends' ? Math.max(HOUR, step) : step,
        ...Object.fromEntries(columns),
      });
    }
  }
  return series;
}
