import { type Access, retentionOf } from '@tocsin/config';
import { InvalidInput, isNumeric, MAX_NS, Right, schema, type ValueType } from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import { Mutex, nowSeconds } from '@tocsin/runtime';
import { END_OF_TIME, type ImportedRow, storeImported } from '@tocsin/storage';
import { getOrCreate, groupBy, slices } from '@tocsin/utils';
import { z } from 'zod';
import { type ApiContext, requireRow } from '../context.ts';
import { mapInSlices, parseList } from '../request/lists.ts';

const ROWS_PER_INSERT = 20_000;
/** The history writer shares its connection with these inserts, and so waits for at most one. */
const inserts = new Mutex();

const numericString = schema
  .text(400)
  .refine((text) => text !== '' && Number.isFinite(Number(text)), 'must be a number');
const nonNegativeInteger = schema.integer(0, 2 ** 31 - 1);
const keyOfRow = { itemid: schema.id, clock: schema.integer(0, END_OF_TIME) };
const ROW_SCHEMAS = {
  history: z.object({
    ...keyOfRow,
    ns: schema.integer(0, MAX_NS).default(0),
    value: schema.text(16 * 1024 * 1024),
    timestamp: nonNegativeInteger.optional(),
    source: schema.text(64).optional(),
    severity: nonNegativeInteger.optional(),
    logeventid: nonNegativeInteger.optional(),
  }),
  trends: z.object({
    ...keyOfRow,
    num: nonNegativeInteger,
    value_min: numericString,
    value_avg: numericString,
    value_max: numericString,
  }),
};

/**
 * `history.import` and `trend.import`. They take rows as `history.get` and `trend.get` return them, and reply with the
 * number stored: rows older than the item's retention are skipped.
 */
export async function importValues(
  context: ApiContext,
  table: 'history' | 'trends',
  given: unknown,
  access: Access,
): Promise<object> {
  const rows = (await parseList<object>(ROW_SCHEMAS[table], given)) as ImportedRow[];
  const items = new Map<number, { valueType: ValueType; keptSeconds: number }>();
  await mapInSlices(rows, (row) => {
    const { valueType } = getOrCreate(items, row.itemid, () => {
      const item = requireRow(context, access, 'item', row.itemid, Right.write);
      return { valueType: item.value_type, keptSeconds: retentionOf(context, item, table) };
    });
    const isInvalid = (name: string): boolean =>
      name.startsWith('value') && convert(valueType, row[name]!) instanceof Failure;
    if (isNumeric(valueType) && Object.keys(row).some(isInvalid))
      throw new InvalidInput('has a value that does not match the value type of its item');
  });
  const keptSeconds = (itemid: number): number => items.get(itemid)!.keptSeconds;
  let stored = 0;
  for (const slice of slices(rows, ROWS_PER_INSERT)) {
    for (const [valueType, rowsOfType] of groupBy(slice, ({ itemid }) => items.get(itemid)!.valueType))
      stored += await inserts.run(() =>
        storeImported(context.storage.database, table, valueType, rowsOfType, keptSeconds, nowSeconds()),
      );
  }
  return { stored };
}
