import type { ValueType } from '@tocsin/model';
import type { Database } from './database.ts';
import { collect } from './json-lines.ts';
import { formatDay, Retention } from './retention.ts';
import { HISTORY_TABLES, trendStructure } from './tables.ts';

/** A row of history or trends from another system, with its values as strings. */
export type ImportedRow = Readonly<Record<string, string | number>> & {
  readonly itemid: number;
  readonly clock: number;
};

/**
 * Stores rows as they are, bypassing preprocessing and triggers. Rows older than their item's retention are skipped.
 * Returns how many were stored.
 */
export async function storeImported(
  database: Database,
  of: 'history' | 'trends',
  valueType: ValueType,
  rows: readonly ImportedRow[],
  keptSeconds: (itemid: number) => number,
  now: number,
): Promise<number> {
  const { name, trends, structure } = HISTORY_TABLES[valueType];
  const kept = rows.filter(({ itemid, clock }) => keptSeconds(itemid) > 0 && clock > now - keptSeconds(itemid));
  const lines = await collect(kept, (row) => {
    const expiryDay = new Retention(keptSeconds(row.itemid)).expiryDay(row.clock, now);
    return JSON.stringify({ ...row, expires: formatDay(expiryDay) });
  });
  const upload = {
    format: 'JSONEachRow',
    structure: of === 'history' ? structure : trendStructure(valueType),
    chunks: [Buffer.from(lines.join('\n'))],
  } as const;
  if (lines.length > 0) await database.insert(of === 'history' ? name : trends!, upload);
  return lines.length;
}
