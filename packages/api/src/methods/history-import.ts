import { type Access, retentionOf } from '@tocsin/config';
import { InvalidInput, isNumeric, MAX_NS, parseInput, Right, schema } from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import { nowSeconds } from '@tocsin/runtime';
import { END_OF_TIME, type ImportedRow, storeImported } from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { type ApiContext, requireRow } from '../context.ts';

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
  const rows = parseInput(
    schema.list<z.infer<(typeof ROW_SCHEMAS)[typeof table]>>(ROW_SCHEMAS[table]),
    given,
  ) as readonly ImportedRow[];
  const items = new Map(
    Array.from(new Set(rows.map(({ itemid }) => itemid)), (id) => [
      id,
      requireRow(context, access, 'item', id, Right.write),
    ]),
  );
  const retentions = new Map(Array.from(items, ([id, item]) => [id, retentionOf(context, item, table)]));
  const byType = groupBy(rows, ({ itemid }) => items.get(itemid)!.value_type);
  for (const [valueType, rowsOfType] of byType) {
    const invalidRow = rowsOfType.find((row) =>
      Object.keys(row).some(
        (name) => name.startsWith('value') && isNumeric(valueType) && convert(valueType, row[name]!) instanceof Failure,
      ),
    );
    if (invalidRow)
      throw new InvalidInput('has a value that does not match the value type of its item', [rows.indexOf(invalidRow)]);
  }
  let stored = 0;
  for (const [valueType, rowsOfType] of byType)
    stored += await storeImported(
      context.storage.database,
      table,
      valueType,
      rowsOfType,
      (id) => retentions.get(id)!,
      nowSeconds(),
    );
  return { stored };
}
