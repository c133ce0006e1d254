import type { ReactNode } from 'react';
import { useFilters } from '../data/url.ts';
import { EmptyState } from './page.tsx';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ReactNode;
  /** A `main` column takes the spare width. A `minor` column is hidden on a phone. */
  readonly variant?: 'main' | 'minor' | 'number' | 'tight';
  readonly header?: ReactNode;
}

interface TableProps<Row> {
  readonly columns: readonly (Column<Row> | false)[];
  readonly rows: readonly Row[];
  readonly empty: ReactNode;
  readonly keyOf?: (row: Row) => string;
}

export function Table<Row>({ columns: optionalColumns, rows, empty, keyOf }: TableProps<Row>): ReactNode {
  if (rows.length === 0) return <EmptyState>{empty}</EmptyState>;
  const columns = optionalColumns.filter((column) => column !== false);
  return (
    <div className="table">
      <table>
        <thead>
          <tr>
            {columns.map(({ title, header, variant }) => (
              <th key={title} scope="col" className={variant}>
                {header ?? title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf?.(row) ?? index}>
              {columns.map(({ title, cell, variant }) => (
                <td key={title} className={variant} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

const PAGE_ROWS = 100;

/** How many rows a list shows. */
export const useLimit = (): number => Number(useFilters().text('limit')) || PAGE_ROWS;

/** Offers to double the limit, if a list has more rows than the `count` that it shows. */
export function ShowMore({ count, total }: { count: number; total?: number }): ReactNode {
  const filters = useFilters();
  const limit = useLimit();
  if (total === undefined ? count < limit : count >= total) return null;
  return (
    <p className="show-more">
      {total === undefined ? `First ${count}` : `${count} of ${total.toLocaleString('en')}`}
      <button onClick={() => filters.set({ limit: 2 * limit })}>Show more</button>
    </p>
  );
}
