import { useQuery } from '@tanstack/react-query';
import { HOUR } from '@tocsin/model';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { parseTagFilter, Tags } from '../../components/badges.tsx';
import { TextFilter } from '../../components/filters.tsx';
import { QueryResult } from '../../components/page.tsx';
import { ShowMore, Table, useLimit } from '../../components/table.tsx';
import { useDebounced } from '../../components/use-debounced.ts';
import { isNumericItem, type ItemRow } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { formatAgo, useNow } from '../../data/time.ts';
import { useFilters, withParams } from '../../data/url.ts';
import { Sparkline } from '../graphs/graph.tsx';
import { readSeries } from '../graphs/series.ts';
import { SlowQueueNote } from './slow-queue-note.tsx';
import { canExecuteNow, ExecuteNow } from './execute-now.tsx';
import { formatLastValue, itemPath, LATEST_DATA_OUTPUT } from './last-value.ts';

const SPARKLINE_POINTS = 60;
const MAX_SPARKLINES = 1000;

export function LatestData({ hostid, isEditable }: { hostid: string; isEditable: boolean }): ReactNode {
  const filters = useFilters();
  const limit = useLimit();
  const now = useNow(30);
  const text = useDebounced(filters.text('q'));
  const params = {
    hostids: hostid,
    filter: { status: 0 },
    search: { name: text },
    tags: parseTagFilter(useDebounced(filters.text('tag'))),
  };
  const query = useQuery({
    queryKey: ['latest-data', params, limit],
    queryFn: () =>
      get<ItemRow>('item', { ...params, ...LATEST_DATA_OUTPUT, selectSlowQueue: 'extend', sortfield: 'name', limit }),
    refetchInterval: 3000,
  });
  const numericIds = (query.data ?? [])
    .filter((item) => isNumericItem(item) && item.lastclock !== '0')
    .map(({ itemid }) => itemid)
    .slice(0, MAX_SPARKLINES);
  const lastHour = { from: now - HOUR, till: now + 30 };
  const { data: series } = useQuery({
    queryKey: ['sparklines', numericIds, lastHour],
    queryFn: () => readSeries(numericIds, lastHour, SPARKLINE_POINTS),
  });
  return (
    <>
      <div className="filters">
        <TextFilter name="q" label="Item" />
        <TextFilter name="tag" label="Tag: value" />
      </div>
      <QueryResult query={query}>
        {(items) => (
          <Table
            rows={items}
            keyOf={({ itemid }) => itemid}
            empty={
              text || params.tags ? (
                'No items match the filters.'
              ) : isEditable ? (
                <>
                  This host has no items yet. <Link to={`/config/hosts/${hostid}`}>Link a template</Link>, or{' '}
                  <Link to={`/config/items/new?hostid=${hostid}`}>add an item</Link>.
                </>
              ) : (
                'This host has no items yet. An administrator can link a template to it.'
              )
            }
            columns={[
              {
                title: 'Item',
                variant: 'main',
                cell: (item) => (
                  <>
                    <Link to={itemPath(item)} title={item.key_}>
                      {item.name_resolved}
                    </Link>
                    {item.error && <small className="error-text">Not supported: {item.error}</small>}
                    <SlowQueueNote item={item} />
                  </>
                ),
              },
              { title: 'Last value', cell: (item) => <strong className="value">{formatLastValue(item)}</strong> },
              {
                title: 'Last hour',
                variant: 'tight',
                cell: ({ itemid }) => (
                  <Sparkline series={series?.find((candidate) => candidate.itemid === itemid)} {...lastHour} />
                ),
              },
              {
                title: 'Tags',
                variant: 'minor',
                cell: ({ tags }) => <Tags tags={tags} linkTo={(tag) => withParams(`/hosts/${hostid}`, { tag })} />,
              },
              {
                title: 'Last check',
                variant: 'number',
                cell: ({ lastclock }) => (
                  <small>{lastclock === '0' ? 'not in the last day' : formatAgo(lastclock)}</small>
                ),
              },
              isEditable &&
                items.some(canExecuteNow) && {
                  title: 'Actions',
                  variant: 'tight',
                  cell: (item) => <ExecuteNow item={item} variant="inline" />,
                },
            ]}
          />
        )}
      </QueryResult>
      <ShowMore count={query.data?.length ?? 0} />
    </>
  );
}
