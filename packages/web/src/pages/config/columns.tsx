import { truncate } from '@tocsin/model';
import { Badge, StatusBadge } from '../../components/badges.tsx';
import type { Column } from '../../components/table.tsx';
import type { ApiObject, StringFields } from '../../data/api-types.ts';
import { findLabel, type SelectOptions } from '../../forms/field.ts';

export const fieldColumn = (
  title: string,
  field: string,
  variant?: Column<ApiObject>['variant'],
  options?: SelectOptions,
): Column<ApiObject> => ({
  title,
  variant,
  cell: (row) => (options ? findLabel(options, row[field]) : truncate((row[field] as string | undefined) ?? '', 160)),
});

/** Lists the names of the related objects in a field. */
export const namesColumn = (title: string, field: string): Column<ApiObject> => ({
  title,
  variant: 'minor',
  cell: (row) =>
    [row[field] as StringFields<'name'>[]]
      .flat()
      .map(({ name }) => name)
      .join(', '),
});

export const STATUS_COLUMN: Column<ApiObject> = {
  title: 'Status',
  variant: 'tight',
  cell: ({ status, error }) =>
    status === '0' && error ? (
      <Badge tone="bad" title={error as string}>
        Error
      </Badge>
    ) : (
      <StatusBadge status={status} />
    ),
};

export const codeColumn = (title: string, field: string): Column<ApiObject> => ({
  title,
  cell: (row) => <code>{truncate((row[field] as string | undefined) ?? '(hidden)', 160)}</code>,
});
