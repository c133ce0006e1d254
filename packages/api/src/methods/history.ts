import { Access } from '@tocsin/config';
import { groupBy, HOUR, isNumeric, isOrdinary, type Item, Right, schema, ValueType } from '@tocsin/model';
import { allOf, END_OF_TIME, identifier, type ItemRange, join, type RowQuery, type SortKey, sql, type Sql } from '@tocsin/storage';
import { type Context, nowSeconds } from '../context.ts';
import { searchPattern } from '../get/criteria.ts';
import { checkSize, type GetOptions, MAX_ROWS, param, type Params, pick, readParams, sortKeys, stringify, unixTime } from '../get/options.ts';
import { retentionOf } from '../last-values.ts';
import { narrow } from '../resources/configured.ts';

export function getHistory(context: Context, given: unknown, access: Access): Promise<unknown> {
  const { params, options } = readParams(given);
  const valueType = param(params, 'history', schema.choice(ValueType)) ?? ValueType.unsigned;
  const ranges = rangesOf(context, params, access, 'history', (item) => item.value_type === valueType);
  const asked = sortKeys(options, ['itemid', 'clock', 'ns']);
  // Values of one second keep their order.
  const sort = asked.flatMap((key) => (key.field === 'clock' ? [key, { ...key, field: 'ns' }] : [key]));
  return answer(context, { of: 'history', ranges, condition: conditionOf(options, valueType) }, options, sort, [
    'itemid',
    'clock',
    'ns',
  ]);
}

export function getTrends(context: Context, given: unknown, access: Access): Promise<unknown> {
  const { params, options } = readParams(given);
  const ranges = rangesOf(context, params, access, 'trends', (item) => isNumeric(item.value_type));
  return answer(context, { of: 'trends', ranges }, options, sortKeys(options, ['itemid', 'clock']), [
    'itemid',
    'clock',
  ]);
}

async function answer(
  { storage }: Context,
  query: RowQuery,
  options: GetOptions,
  sort: SortKey[],
  key: string[],
): Promise<unknown> {
  if (options.countOutput) return String(await storage.reader.count(query, nowSeconds()));
  const order = [...sort, ...key.map((field) => ({ field, descending: false }))];
  const rows = await storage.reader.rows(query, order, Math.min(options.limit || Infinity, MAX_ROWS + 1), nowSeconds());
  checkSize(rows.length);
  return stringify(rows.map((row) => pick(row, options.output)));
}

/** ClickHouse frees rows some days after their time, so each item's own retention is applied here. */
export function rangesOf(
  context: Context,
  params: Params,
  access: Access,
  of: 'history' | 'trends',
  isWanted: (item: Item) => boolean,
): ItemRange[] {
  const { item: items } = context.config.tables;
  const ids = narrow(params, { itemids: (id) => [id], hostids: (id) => items.idsWhere('hostid', id) }) ?? [
    ...items.ids(),
  ];
  const [from, till] = [param(params, 'time_from', unixTime) ?? 0, param(params, 'time_till', unixTime) ?? END_OF_TIME];
  const kept = ids
    .flatMap((id) => items.find(id) ?? [])
    .filter((item) => isOrdinary(item) && isWanted(item) && access.onHosts([item.hostid]) >= Right.read)
    .map((item) => ({ item, seconds: retentionOf(context, item, of) }));
  const groups = groupBy(
    kept.filter(({ seconds }) => seconds > 0),
    ({ item, seconds }) => `${item.value_type} ${seconds}`,
  );
  return Array.from(groups.values(), (group) => ({
    valueType: group[0]!.item.value_type,
    itemids: group.map(({ item }) => item.id),
    from: Math.max(from, nowSeconds() - group[0]!.seconds - (of === 'trends' ? HOUR : 0)),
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
  const textColumns = isNumeric(valueType) ? [] : isLog ? ['value', 'source'] : ['value'];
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
      const pattern = `${openStart ? '%' : ''}${parts.map((part) => part.replace(/[\\%_]/g, '\\$&')).join('%')}${openEnd ? '%' : ''}`;
      return sql`${identifier(column)} ${options.excludeSearch ? sql`NOT ILIKE` : sql`ILIKE`} ${pattern}`;
    }),
  );
  return allOf(options.searchByAny ? [anyOf(filters), anyOf(searches)] : [...filters, ...searches]);
}
