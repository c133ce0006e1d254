import { DAY, type ValueType } from '@tocsin/model';
import type { Database } from './database.ts';
import { Retention } from './retention.ts';
import { HISTORY_TABLES, trendStructure } from './tables.ts';

/** A row of history or trends that another system has stored, with its values as texts. */
export type ImportedRow = Readonly<Record<string, string | number>> & {
  readonly itemid: number;
  readonly clock: number;
};

/** Stores rows as they are, past preprocessing and triggers. Those that are older than their item keeps are left out. */
export async function storeImported(
  database: Database,
  of: 'history' | 'trends',
  valueType: ValueType,
  rows: readonly ImportedRow[],
  keptSeconds: (itemid: number) => number,
  now: number,
): Promise<number> {
  const { name, trends, structure } = HISTORY_TABLES[valueType];
  const lines = rows.flatMap((row) => {
    const seconds = keptSeconds(row.itemid);
    return seconds > 0 && row.clock > now - seconds
      ? JSON.stringify({
          ...row,
          expires: new Date(new Retention(seconds).expiryDay(row.clock, now) * DAY * 1000).toISOString().slice(0, 10),
        })
      : [];
  });
  const upload = {
    format: 'JSONEachRow',
    structure: of === 'history' ? structure : trendStructure(valueType),
    chunks: [Buffer.from(lines.join('\n'))],
  } as const;
  if (lines.length > 0) await database.insert(of === 'history' ? name : trends!, upload);
  return lines.length;
}
