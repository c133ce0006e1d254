import { truncate } from '@tocsin/model';
import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { Texts } from '../data/shapes.ts';
import { shortTime } from '../data/time.ts';
import { useSettled } from '../parts/combobox.tsx';
import { TextFilter } from '../parts/filters.tsx';
import { Loaded, Page } from '../parts/page.tsx';
import { useFilters } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';

type Entry = Texts<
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

function Change({ action, resourcekind: kind, resourcename: name, resourceowner: owner, details }: Entry): ReactNode {
  return (
    <>
      {['Added', 'Changed', 'Deleted'][Number(action)]} the {kind} <strong>{name}</strong>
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
  const [text, limit] = [useSettled(useFilters().text('q')), useLimit()];
  const search = text === '' ? {} : { username: text, resourcename: text, resourceowner: text, method: text };
  const query = useQuery(
    () => get<Entry>('auditlog', { search, searchByAny: true, sortfield: 'auditid', sortorder: 'DESC', limit }),
    [text, limit],
  );
  return (
    <Page title="Audit log">
      <div className="filters">
        <TextFilter name="q" label="User, object or method" />
      </div>
      <Loaded query={query}>
        {(entries) => (
          <Table
            rows={entries}
            empty="No change matches. Try other words."
            columns={[
              { title: 'Time', look: 'tight', cell: ({ clock }) => <small>{shortTime(clock)}</small> },
              {
                title: 'User',
                look: 'tight',
                cell: ({ username, ip }) => (
                  <>
                    {username} <small>{ip}</small>
                  </>
                ),
              },
              { title: 'Change', look: 'main', cell: (entry) => <Change {...entry} /> },
              { title: 'Method', look: 'minor', cell: ({ method }) => <code>{method}</code> },
              { title: 'Revision', look: 'minor', cell: ({ recordsetid }) => recordsetid },
            ]}
          />
        )}
      </Loaded>
      <More shown={query.data?.length ?? 0} />
    </Page>
  );
}
