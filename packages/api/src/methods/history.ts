import { retentionOf } from '@tocsin/config';
import {
  HOUR,
  InvalidInput,
  isNumeric,
  isOrdinary,
  type Item,
  parseInput,
  Right,
  schema,
  ValueType,
} from '@tocsin/model';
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
import { getOrCreate, sum } from '@tocsin/utils';
import { z } from 'zod';
import type { ApiContext, Caller } from '../context.ts';
import { searchPattern } from '../get/criteria.ts';
import {
  checkRowCount,
  type GetOptions,
  idList,
  jsonOf,
  MAX_ROWS,
  type Params,
  readParam,
  readParams,
  sortKeys,
  unixTime,
} from '../get/options.ts';
import { JsonText } from '../request/json-text.ts';
import { lookUpIds } from '../resources/common.ts';

/** `filter` and `search` become part of a query, whose size ClickHouse limits. */
const MAX_CRITERIA = 5000;
const MAX_CRITERIA_BYTES = 100_000;

/** `history.get`. */
export async function getHistory(context: ApiContext, given: unknown, caller: Caller): Promise<unknown> {
  const { params, options } = readParams(given);
  const valueType = readParam(params, 'history', schema.choice(ValueType)) ?? ValueType.unsigned;
  const ranges = await rangesOf(context, params, caller, 'history', (item) => item.value_type === valueType);
  const requestedSort = sortKeys(options, ['itemid', 'clock', 'ns']);
  // Sorting by `ns` too keeps the values of one second in order.
  const sort = requestedSort.flatMap((key) => (key.field === 'clock' ? [key, { ...key, field: 'ns' }] : [key]));
  const query = { of: 'history', ranges, condition: conditionOf(options, valueType) } as const;
  return queryRows(caller, query, options, sort, ['itemid', 'clock', 'ns']);
}

/** `trend.get`. */
export async function getTrends(context: ApiContext, given: unknown, caller: Caller): Promise<unknown> {
  const { params, options } = readParams(given);
  const ranges = await rangesOf(context, params, caller, 'trends', (item) => isNumeric(item.value_type));
  const key = ['itemid', 'clock'];
  return queryRows(caller, { of: 'trends', ranges }, options, sortKeys(options, key), key);
}

async function queryRows(
  { storage, work }: Caller,
  query: RowQuery,
  { countOutput, limit: givenLimit, output }: GetOptions,
  sort: SortKey[],
  key: string[],
): Promise<unknown> {
  if (countOutput) return String(await storage.reader.count(query, nowSeconds()));
  const order = [...sort, ...key.map((field) => ({ field, descending: false }))];
  const limit = Math.min(givenLimit || Infinity, MAX_ROWS + 1);
  const { columns, rows } = await storage.reader.rows(query, order, limit, nowSeconds());
  const fields = columns
    .map((name, index) => ({ name, index }))
    .filter(({ name }) => typeof output === 'string' || output.has(name));
  const text = new JsonText(work);
  let count = 0;
  text.write('[');
  for (const row of rows) {
    checkRowCount(++count);
    const members = fields.map(({ name, index }) => `"${name}":${jsonOf(row[index])}`).join();
    // PHP writes an empty object as an empty list.
    text.write((count === 1 ? '' : ',') + (members === '' ? '[]' : `{${members}}`));
    if (count === limit) break;
    if (work.isDue) await work.pause();
  }
  text.write(']');
  return text;
}

/** The items and time ranges to read. ClickHouse deletes expired rows days late, so retention is applied here. */
async function rangesOf(
  context: ApiContext,
  params: Params,
  { access, work }: Caller,
  table: 'history' | 'trends',
  isWanted: (item: Item) => boolean,
): Promise<ItemRange[]> {
  const { config } = context;
  const from = readParam(params, 'time_from', unixTime) ?? 0;
  const till = Math.min(readParam(params, 'time_till', unixTime) ?? END_OF_TIME, END_OF_TIME);
  function* candidates(): Generator<Item | undefined> {
    const lookups = {
      itemids: (id: number) => [id],
      hostids: (id: number) => config.tables.item.idsWhere('hostid', id),
    };
    for (const id of (yield* lookUpIds(params, lookups)) ?? config.tables.item.ids()) yield config.tables.item.find(id);
  }
  const ranges = new Map<string, ItemRange & { itemids: number[] }>();
  for (const item of candidates()) {
    if (item && isOrdinary(item) && isWanted(item) && access.onHosts([item.hostid]) >= Right.read) {
      const seconds = retentionOf(context, item, table);
      const newRange = (): ItemRange & { itemids: number[] } => ({
        valueType: item.value_type,
        itemids: [],
        from: Math.max(from, nowSeconds() - seconds - (table === 'trends' ? HOUR : 0)),
        till,
      });
      if (seconds > 0) getOrCreate(ranges, `${item.value_type} ${seconds}`, newRange).itemids.push(item.id);
    }
    if (work.isDue) await work.pause();
  }
  return [...ranges.values()];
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
  const values = columns.flatMap((column) => [...(options.filter[column] ?? []), ...(options.search[column] ?? [])]);
  if (values.length > MAX_CRITERIA || sum(values, (value) => Buffer.byteLength(value)) > MAX_CRITERIA_BYTES)
    throw new InvalidInput(`filter and search may have ${MAX_CRITERIA} values, of ${MAX_CRITERIA_BYTES} bytes in all`);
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
export async function getSeries(context: ApiContext, given: unknown, caller: Caller): Promise<JsonText> {
  const { storage, work } = caller;
  const { points, ...params } = parseInput(seriesParams, given);
  const now = nowSeconds();
  const step = Math.max(1, Math.ceil((params.time_till - params.time_from) / points));
  const sourceOf = (item: Item): 'history' | 'trends' =>
    retentionOf(context, item, 'trends') > 0 &&
    (step >= HOUR || params.time_from < now - retentionOf(context, item, 'history'))
      ? 'trends'
      : 'history';
  const text = new JsonText(work);
  let separator = '';
  text.write('[');
  for (const table of ['history', 'trends'] as const) {
    const ranges = await rangesOf(
      context,
      params,
      caller,
      table,
      (item) => isNumeric(item.value_type) && sourceOf(item) === table,
    );
    const source = { source: table, step: table === 'trends' ? Math.max(HOUR, step) : step };
    for await (const { itemid, ...columns } of storage.reader.buckets({ of: table, ranges }, step, now)) {
      text.write(separator + JSON.stringify({ itemid: String(itemid), ...source, ...columns }));
      separator = ',';
      if (work.isDue) await work.pause();
    }
  }
  text.write(']');
  return text;
}
