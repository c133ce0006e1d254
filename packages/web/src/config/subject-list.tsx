import type { ReactNode } from 'react';
import { countOf, get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { Plain } from '../data/shapes.ts';
import { Badge } from '../parts/badges.tsx';
import { useSettled } from '../parts/combobox.tsx';
import { TextFilter } from '../parts/filters.tsx';
import { Loaded, Page } from '../parts/page.tsx';
import { Link, useFilters, withParams } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';
import { capitalised } from '../parts/words.ts';
import { originOf } from './editing.ts';
import { OwnerName, OwnerTabs } from './owner.tsx';
import { nameOf, type Subject } from './subject.ts';

export function SubjectList({ name, subject }: { name: string; subject: Subject }): ReactNode {
  const { object, idName, noun, plural, about, owner, params, columns = [], nameField = 'name' } = subject;
  const [filters, limit] = [useFilters(), useLimit()];
  const [search, place] = [
    useSettled(filters.text('q')),
    { hostid: filters.text('hostid'), ruleid: filters.text('ruleid') },
  ];
  const scope = owner && { [owner === 'hostid' ? 'hostids' : 'discoveryids']: place[owner] || [] };
  const wanted = { ...params, ...scope, editable: true, search: { [nameField]: search } };
  const query = useQuery(
    () => Promise.all([get<Plain>(object, { ...wanted, sortfield: nameField, limit }), countOf(object, wanted)]),
    [wanted, limit],
  );
  const actions = (
    <>
      {(name === 'templates' || name === 'media-types') && (
        <Link className="button" to="/config/import">
          Import
        </Link>
      )}
      <Link className="button primary" to={withParams(`/config/${name}/new`, place)}>
        Add {noun}
      </Link>
    </>
  );
  return (
    <Page title={plural} above={owner && <OwnerName {...place} />} actions={actions}>
      {owner && <OwnerTabs {...place} current={plural} />}
      <div className="filters">
        <TextFilter name="q" label="Name" />
      </div>
      <Loaded query={query}>
        {([all, total]) => (
          <>
            <Table
              rows={all}
              empty={search ? 'Nothing has such a name. Try other words.' : `${about} Add the first one.`}
              columns={[
                {
                  title: 'Name',
                  look: 'main',
                  cell: (row) => (
                    <>
                      <Link className="strong" to={withParams(`/config/${name}/${row[idName] as string}`, place)}>
                        {nameOf(subject, row)}
                      </Link>{' '}
                      {originOf(subject, row) && <Badge>{capitalised(originOf(subject, row)!)}</Badge>}
                    </>
                  ),
                },
                ...columns.filter(({ isOfUse }) => !isOfUse || all.some(isOfUse)),
              ]}
            />
            <More shown={all.length} total={total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
