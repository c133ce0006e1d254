import { truncate } from '@tocsin/model';
import type { Plain, Texts } from '../data/shapes.ts';
import { labelIn, type Options } from '../forms/field.ts';
import { Badge, StatusBadge } from '../parts/badges.tsx';
import type { Column } from '../parts/table.tsx';

export const column = (
  title: string,
  field: string,
  look?: Column<Plain>['look'],
  options?: Options,
): Column<Plain> => ({
  title,
  look,
  cell: (row) => (options ? labelIn(options, row[field]) : truncate((row[field] as string | undefined) ?? '', 160)),
});

export const namesColumn = (title: string, field: string): Column<Plain> => ({
  title,
  look: 'minor',
  cell: (row) =>
    [row[field] as Texts<'name'>[]]
      .flat()
      .map(({ name }) => name)
      .join(', '),
});

export const statusColumn: Column<Plain> = {
  title: 'Status',
  look: 'tight',
  cell: ({ status, error }) =>
    status === '0' && error ? (
      <Badge tone="bad" title={error as string}>
        Not working
      </Badge>
    ) : (
      <StatusBadge status={status} />
    ),
};

export const codeColumn = (title: string, field: string): Column<Plain> => ({
  title,
  cell: (row) => <code>{truncate((row[field] as string | undefined) ?? '(hidden)', 160)}</code>,
});
