import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Badge } from '../../components/badges.tsx';
import { TextFilter } from '../../components/filters.tsx';
import { Page, QueryResult } from '../../components/page.tsx';
import { ShowMore, Table, useLimit } from '../../components/table.tsx';
import { useDebounced } from '../../components/use-debounced.ts';
import type { ApiObject } from '../../data/api-types.ts';
import { get, getCount } from '../../data/api.ts';
import { capitalise } from '../../data/text.ts';
import { useFilters, withParams } from '../../data/url.ts';
import { originOf } from './editing.ts';
import { type EntityPage, nameOf } from './entity-page.ts';
import { OwnerName, OwnerTabs } from './owner.tsx';

/** The list of one kind of configuration object. */
export function EntityList({ name, entityPage }: { name: string; entityPage: EntityPage }): ReactNode {
  const { object, idName, noun, plural, summary, ownerField, params, columns = [], nameField = 'name' } = entityPage;
  const filters = useFilters();
  const limit = useLimit();
  const search = useDebounced(filters.text('q'));
  const owner = { hostid: filters.text('hostid'), ruleid: filters.text('ruleid') };
  const scope = ownerField && { [ownerField === 'hostid' ? 'hostids' : 'discoveryids']: owner[ownerField] || [] };
  const request = { ...params, ...scope, editable: true, search: { [nameField]: search } };
  const query = useQuery({
    queryKey: ['configuration', 'list', object, request, limit],
    queryFn: () =>
      Promise.all([get<ApiObject>(object, { ...request, sortfield: nameField, limit }), getCount(object, request)]),
  });
  const actions = (
    <>
      {(name === 'templates' || name === 'media-types') && (
        <Link className="button" to="/config/import">
          Import
        </Link>
      )}
      <Link className="button primary" to={withParams(`/config/${name}/new`, owner)}>
        Add {noun}
      </Link>
    </>
  );
  return (
    <Page title={plural} breadcrumbs={ownerField && <OwnerName {...owner} />} actions={actions}>
      {ownerField && <OwnerTabs {...owner} current={plural} />}
      <div className="filters">
        <TextFilter name="q" label="Name" />
      </div>
      <QueryResult query={query}>
        {([objects, total]) => (
          <>
            <Table
              rows={objects}
              empty={search ? 'No matches found.' : `${summary} Add the first one.`}
              columns={[
                {
                  title: 'Name',
                  variant: 'main',
                  cell: (row) => (
                    <>
                      <Link className="strong" to={withParams(`/config/${name}/${row[idName] as string}`, owner)}>
                        {nameOf(entityPage, row)}
                      </Link>{' '}
                      {originOf(entityPage, row) && <Badge>{capitalise(originOf(entityPage, row)!)}</Badge>}
                    </>
                  ),
                },
                ...columns.filter(({ isRelevant }) => !isRelevant || objects.some(isRelevant)),
              ]}
            />
            <ShowMore count={objects.length} total={total} />
          </>
        )}
      </QueryResult>
    </Page>
  );
}
