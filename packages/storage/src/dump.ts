import { quote, type ValueType } from '@tocsin/model';
import type { Database } from './database.ts';
import { EVENT_STRUCTURE } from './event-store.ts';
import { commas, identifier, type Sql, sql } from './sql.ts';
import { HISTORY_TABLES, trendStructure } from './tables.ts';

/** Some rows of one table, in ClickHouse's RowBinary format. */
export interface TablePage {
  readonly table: string;
  readonly bytes: Uint8Array;
}

interface TableLayout {
  readonly structure: Readonly<Record<string, string>>;
  /** Columns that are unique together, and a prefix of the table's sorting key. */
  readonly key: readonly string[];
  readonly pageRows: number;
}

const NUMERIC_PAGE_ROWS = 500_000;
const TEXT_PAGE_ROWS = 2000;

/** The history tables, then the trend tables. */
function valueLayouts(): Map<string, TableLayout> {
  const history = new Map<string, TableLayout>();
  const trendLayouts = new Map<string, TableLayout>();
  for (const [code, { name, structure, trends }] of Object.entries(HISTORY_TABLES)) {
    const pageRows = trends ? NUMERIC_PAGE_ROWS : TEXT_PAGE_ROWS;
    history.set(name, { structure, key: ['itemid', 'clock', 'ns'], pageRows });
    if (!trends) continue;
    const valueType = Number(code) as ValueType;
    trendLayouts.set(trends, { structure: trendStructure(valueType), key: ['itemid', 'clock'], pageRows });
  }
  return new Map([...history, ...trendLayouts]);
}

const VALUE_LAYOUTS = valueLayouts();
const EVENT_LAYOUTS = new Map<string, TableLayout>(
  ['events', 'alerts'].map((name) => [name, { structure: EVENT_STRUCTURE, key: ['id'], pageRows: TEXT_PAGE_ROWS }]),
);

/** Copies whole tables out and in for backups, a page at a time. Loading a page twice changes nothing. */
export class Dump {
  constructor(private readonly database: Database) {}

  /** History and trends. */
  values(): AsyncGenerator<TablePage> {
    return this.#pages(VALUE_LAYOUTS, sql`1`);
  }

  /** Events and alerts, except those that changed after `version`. */
  eventsAndAlerts(version: number): AsyncGenerator<TablePage> {
    return this.#pages(EVENT_LAYOUTS, sql`version <= ${version}`);
  }

  async load({ table, bytes }: TablePage): Promise<void> {
    const layout = VALUE_LAYOUTS.get(table) ?? EVENT_LAYOUTS.get(table);
    if (!layout) throw new Error(`there is no table ${quote(table)}`);
    await this.database.insert(table, { format: 'RowBinary', structure: layout.structure, chunks: [bytes] });
  }

  async *#pages(layouts: ReadonlyMap<string, TableLayout>, condition: Sql): AsyncGenerator<TablePage> {
    for (const [table, { structure, key, pageRows }] of layouts) {
      const columns = commas(Object.keys(structure).map(identifier));
      const order = commas(key.map(identifier));
      let after = sql`1`;
      let rows = pageRows;
      while (rows === pageRows) {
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
