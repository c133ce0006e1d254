import type { ReactNode } from 'react';
import { Empty } from './page.tsx';
import { useFilters } from './router.tsx';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ReactNode;
  /** `main` takes the spare width, and a phone leaves `minor` out. */
  readonly look?: 'main' | 'minor' | 'number' | 'tight';
  readonly head?: ReactNode;
}

interface TableProps<Row> {
  readonly columns: readonly (Column<Row> | false)[];
  readonly rows: readonly Row[];
  readonly empty: ReactNode;
  readonly keyOf?: (row: Row) => string;
}

export function Table<Row>({ columns: all, rows, empty, keyOf }: TableProps<Row>): ReactNode {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  const columns = all.filter((each) => each !== false);
  return (
    <div className="table">
      <table>
        <thead>
          <tr>
            {columns.map(({ title, head, look }) => (
              <th key={title} scope="col" className={look}>
                {head ?? title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, place) => (
            <tr key={keyOf?.(row) ?? place}>
              {columns.map(({ title, cell, look }) => (
                <td key={title} className={look} data-title={title}>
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

export function More({ shown, total }: { shown: number; total?: number }): ReactNode {
  const [filters, limit] = [useFilters(), useLimit()];
  if (total === undefined ? shown < limit : shown >= total) return null;
  return (
    <p className="more">
      {total === undefined ? `The first ${shown}` : `${shown} of ${total.toLocaleString('en')}`}
      <button onClick={() => filters.set({ limit: 2 * limit })}>Show more</button>
    </p>
  );
}
