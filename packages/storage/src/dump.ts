import { quote, type ValueType } from '@tocsin/model';
import type { Database } from './database.ts';
import { ARCHIVE_STRUCTURE } from './event-store.ts';
import { commas, identifier, type Sql, sql } from './sql.ts';
import { HISTORY_TABLES, trendStructure } from './tables.ts';

/** Some rows of one table, in ClickHouse's format RowBinary. */
export interface TablePage {
  readonly table: string;
  readonly bytes: Uint8Array;
}

interface Layout {
  readonly structure: Readonly<Record<string, string>>;
  /** Unique, and the start of the order in which the table is stored. */
  readonly key: readonly string[];
  readonly pageRows: number;
}

const [NUMBERS_PER_PAGE, TEXTS_PER_PAGE] = [500_000, 2000];
const types = Object.entries(HISTORY_TABLES).map(([code, table]) => ({
  ...table,
  valueType: Number(code) as ValueType,
}));

const VALUE_LAYOUTS = new Map<string, Layout>([
  ...types.map(
    ({ name, structure, trends }) =>
      [
        name,
        { structure, key: ['itemid', 'clock', 'ns'], pageRows: trends ? NUMBERS_PER_PAGE : TEXTS_PER_PAGE },
      ] as const,
  ),
  ...types.flatMap(({ trends, valueType }) =>
    trends
      ? [
          [
            trends,
            { structure: trendStructure(valueType), key: ['itemid', 'clock'], pageRows: NUMBERS_PER_PAGE },
          ] as const,
        ]
      : [],
  ),
]);
const ARCHIVE_LAYOUTS = new Map<string, Layout>(
  ['events', 'alerts'].map((name) => [name, { structure: ARCHIVE_STRUCTURE, key: ['id'], pageRows: TEXTS_PER_PAGE }]),
);

/** Copies whole tables out and in, a page at a time. Loading a page twice changes nothing. */
export class Dump {
  constructor(private readonly database: Database) {}

  /** History and trends. */
  values(): AsyncGenerator<TablePage> {
    return this.#pages(VALUE_LAYOUTS, sql`1`);
  }

  /** Events and alerts, but for those that have changed after a version. */
  archives(version: number): AsyncGenerator<TablePage> {
    return this.#pages(ARCHIVE_LAYOUTS, sql`version <= ${version}`);
  }

  async load({ table, bytes }: TablePage): Promise<void> {
    const layout = VALUE_LAYOUTS.get(table) ?? ARCHIVE_LAYOUTS.get(table);
    if (!layout) throw new Error(`there is no table ${quote(table)}`);
    await this.database.insert(table, { format: 'RowBinary', structure: layout.structure, chunks: [bytes] });
  }

  async *#pages(layouts: ReadonlyMap<string, Layout>, condition: Sql): AsyncGenerator<TablePage> {
    for (const [table, { structure, key, pageRows }] of layouts) {
      const [columns, order] = [commas(Object.keys(structure).map(identifier)), commas(key.map(identifier))];
      for (let after = sql`1`, rows = pageRows; rows === pageRows;) {
        const [page] = await this.database.select<{ rows: number; last: number[]; encoded: string }>(sql`
          SELECT toUInt32(count()) AS rows, max([${order}]) AS last, base64Encode(arrayStringConcat(groupArray(formatRow('RowBinary', ${columns})))) AS encoded
          FROM (SELECT ${columns} FROM ${this.database.table(table)} FINAL WHERE ${condition} AND ${after} ORDER BY ${order} LIMIT ${pageRows})`);
        const last = page!.last.map(Number);
        rows = page!.rows;
        after = sql`${identifier(key[0]!)} >= ${last[0] ?? 0} AND [${order}] > ${last}`;
        if (rows > 0) yield { table, bytes: Buffer.from(page!.encoded, 'base64') };
      }
    }
  }
}
