import { type Access, retentionOf } from '@tocsin/config';
import {
  HOUR,
  InvalidInput,
  isNumeric,
  isOrdinary,
  type Item,
  MAX_NS,
  parseInput,
  Right,
  schema,
  ValueType,
} from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import { nowSeconds } from '@tocsin/runtime';
import {
  allOf,
  END_OF_TIME,
  identifier,
  type ImportedRow,
  type ItemRange,
  join,
  type RowQuery,
  type SortKey,
  type Sql,
  sql,
  storeImported,
} from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { type Context, permittedRow } from '../context.ts';
import { searchPattern } from '../get/criteria.ts';
import {
  checkSize,
  type GetOptions,
  idList,
  MAX_ROWS,
  param,
  type Params,
  pick,
  readParams,
  sortKeys,
  stringify,
  unixTime,
} from '../get/options.ts';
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
  const ids = narrow(params, { itemids: (id) => [id], hostids: (id) => items.idsWhere('hostid', id) }) ?? items.ids();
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

const seriesParams = z.strictObject({
  itemids: idList.refine((ids) => ids.length <= 1000, 'holds over 1000 items'),
  time_from: unixTime,
  time_till: unixTime,
  points: schema.integer(1, 5000).default(500),
});

/** Values thinned for a graph. They come from trends where a point spans an hour, or history does not reach back. */
export async function getSeries(context: Context, given: unknown, access: Access): Promise<object[]> {
  const { points, ...params } = parseInput(seriesParams, given);
  const [now, step] = [nowSeconds(), Math.max(1, Math.ceil((params.time_till - params.time_from) / points))];
  const sourceOf = (item: Item): 'history' | 'trends' =>
    retentionOf(context, item, 'trends') > 0 &&
    (step >= HOUR || params.time_from < now - retentionOf(context, item, 'history'))
      ? 'trends'
      : 'history';
  const series: object[] = [];
  for (const of of ['history', 'trends'] as const) {
    const ranges = rangesOf(context, params, access, of, (item) => isNumeric(item.value_type) && sourceOf(item) === of);
    for (const [itemid, buckets] of groupBy(
      await context.storage.reader.buckets({ of, ranges }, step, now),
      (each) => each.itemid,
    )) {
      const columns = (['clock', 'min', 'avg', 'max'] as const).map((name) => [
        name,
        buckets.map((each) => each[name]),
      ]);
      series.push({
        itemid: String(itemid),
        source: of,
        step: of === 'trends' ? Math.max(HOUR, step) : step,
        ...Object.fromEntries(columns),
      });
    }
  }
  return series;
}

const figure = schema.text(400).refine((text) => text !== '' && Number.isFinite(Number(text)), 'must be a number');
const whole = schema.integer(0, 2 ** 31 - 1);
const keyOfRow = { itemid: schema.id, clock: schema.integer(0, END_OF_TIME) };
const CARRIED = {
  history: z.object({
    ...keyOfRow,
    ns: schema.integer(0, MAX_NS).default(0),
    value: schema.text(16 * 1024 * 1024),
    timestamp: whole.optional(),
    source: schema.text(64).optional(),
    severity: whole.optional(),
    logeventid: whole.optional(),
  }),
  trends: z.object({ ...keyOfRow, num: whole, value_min: figure, value_avg: figure, value_max: figure }),
};

/** Takes rows as `history.get` or `trend.get` gives them, and says how many are young enough to be kept. */
export async function importValues(
  context: Context,
  of: 'history' | 'trends',
  given: unknown,
  access: Access,
): Promise<object> {
  const rows = parseInput(
    schema.list<z.infer<(typeof CARRIED)[typeof of]>>(CARRIED[of]),
    given,
  ) as readonly ImportedRow[];
  const items = new Map(
    Array.from(new Set(rows.map(({ itemid }) => itemid)), (id) => [
      id,
      permittedRow(context, access, 'item', id, Right.write),
    ]),
  );
  const kept = new Map(Array.from(items, ([id, item]) => [id, retentionOf(context, item, of)]));
  const byType = groupBy(rows, ({ itemid }) => items.get(itemid)!.value_type);
  for (const [valueType, some] of byType) {
    const wrong = some.find((row) =>
      Object.keys(row).some(
        (name) => name.startsWith('value') && isNumeric(valueType) && convert(valueType, row[name]!) instanceof Failure,
      ),
    );
    if (wrong) throw new InvalidInput('holds a value that does not suit its item', [rows.indexOf(wrong)]);
  }
  let stored = 0;
  for (const [valueType, some] of byType)
    stored += await storeImported(context.storage.database, of, valueType, some, (id) => kept.get(id)!, nowSeconds());
  return { stored };
}
