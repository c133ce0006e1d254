import { useQuery } from '@tanstack/react-query';
import { truncate } from '@tocsin/model';
import type { ReactNode } from 'react';
import { TextFilter } from '../../components/filters.tsx';
import { Page, QueryResult } from '../../components/page.tsx';
import { ShowMore, Table, useLimit } from '../../components/table.tsx';
import { useDebounced } from '../../components/use-debounced.ts';
import type { StringFields } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { formatShortTime } from '../../data/time.ts';
import { useFilters } from '../../data/url.ts';

type AuditEntry = StringFields<
  | 'auditid'
  | 'recordsetid'
  | 'clock'
  | 'username'
  | 'ip'
  | 'method'
  | 'action'
  | 'resourcekind'
  | 'resourcename'
  | 'resourceowner'
  | 'details'
>;

const ACTION_LABELS: Readonly<Record<string, string>> = {
  0: 'Added',
  1: 'Updated',
  2: 'Deleted',
  10: 'Cleared the history of',
  100: 'Read the password of',
};

function Change({
  action,
  resourcekind: kind,
  resourcename: name,
  resourceowner: owner,
  details,
}: AuditEntry): ReactNode {
  return (
    <>
      {ACTION_LABELS[action]} {kind} <strong>{name}</strong>
      {owner && ` on ${owner}`}
      {Object.entries(JSON.parse(details) as Record<string, string[]>).map(([field, [, after, before]]) => (
        <div key={field}>
          <small>
            {field.replace(/^\w+\./, '')}: <del>{truncate(before!, 200)}</del> → <ins>{truncate(after!, 200)}</ins>
          </small>
        </div>
      ))}
    </>
  );
}

export function AuditPage(): ReactNode {
  const text = useDebounced(useFilters().text('q'));
  const limit = useLimit();
  const search = text === '' ? {} : { username: text, resourcename: text, resourceowner: text, method: text };
  const query = useQuery({
    queryKey: ['configuration', 'auditlog', text, limit],
    queryFn: () =>
      get<AuditEntry>('auditlog', { search, searchByAny: true, sortfield: 'auditid', sortorder: 'DESC', limit }),
  });
  return (
    <Page title="Audit log">
      <div className="filters">
        <TextFilter name="q" label="User, resource or method" />
      </div>
      <QueryResult query={query}>
        {(entries) => (
          <Table
            rows={entries}
            empty="No entries match the filter."
            columns={[
              { title: 'Time', variant: 'tight', cell: ({ clock }) => <small>{formatShortTime(clock)}</small> },
              {
                title: 'User',
                variant: 'tight',
                cell: ({ username, ip }) => (
                  <>
                    {username} <small>{ip}</small>
                  </>
                ),
              },
              { title: 'Change', variant: 'main', cell: (entry) => <Change {...entry} /> },
              { title: 'Method', variant: 'minor', cell: ({ method }) => <code>{method}</code> },
              { title: 'Revision', variant: 'minor', cell: ({ recordsetid }) => recordsetid },
            ]}
          />
        )}
      </QueryResult>
      <ShowMore count={query.data?.length ?? 0} />
    </Page>
  );
}
