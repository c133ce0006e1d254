import { HOUR } from '@tocsin/model';
import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { holdsNumbers, type ItemRow } from '../data/shapes.ts';
import { ago, useNow } from '../data/time.ts';
import { Sparkline } from '../graphs/graph.tsx';
import { readSeries } from '../graphs/series.ts';
import { tagFilter, Tags } from '../parts/badges.tsx';
import { useSettled } from '../parts/combobox.tsx';
import { TextFilter } from '../parts/filters.tsx';
import { Loaded } from '../parts/page.tsx';
import { Link, useFilters, withParams } from '../parts/router.tsx';
import { More, Table, useLimit } from '../parts/table.tsx';
import { ExecuteNow, isAskable } from './execute-now.tsx';
import { lastValueOf, LATEST_PARTS, pageOfItem } from './last-value.ts';

const SPARKLINE_POINTS = 60;

export function LatestData({ hostid, isEditable }: { hostid: string; isEditable: boolean }): ReactNode {
  const [filters, limit, now] = [useFilters(), useLimit(), useNow(30)];
  const text = useSettled(filters.text('q'));
  const params = {
    hostids: hostid,
    filter: { status: 0 },
    search: { name: text },
    tags: tagFilter(useSettled(filters.text('tag'))),
  };
  const query = useQuery(
    () => get<ItemRow>('item', { ...params, ...LATEST_PARTS, sortfield: 'name', limit }),
    [params, limit],
    3,
  );
  const numeric = (query.data ?? [])
    .filter((item) => holdsNumbers(item) && item.lastclock !== '0')
    .map(({ itemid }) => itemid)
    .slice(0, 1000);
  const hour = { from: now - HOUR, till: now + 30 };
  const { data: series } = useQuery(() => readSeries(numeric, hour, SPARKLINE_POINTS), [numeric, hour], 'once');
  return (
    <>
      <div className="filters">
        <TextFilter name="q" label="Item" />
        <TextFilter name="tag" label="Tag: value" />
      </div>
      <Loaded query={query}>
        {(items) => (
          <Table
            rows={items}
            keyOf={({ itemid }) => itemid}
            empty={
              text || params.tags ? (
                'No item matches. Change the filters.'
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
                look: 'main',
                cell: (item) => (
                  <>
                    <Link to={pageOfItem(item)} title={item.key_}>
                      {item.name_resolved}
                    </Link>
                    {item.error && <small className="wrong">Not supported: {item.error}</small>}
                  </>
                ),
              },
              { title: 'Value', cell: (item) => <strong className="value">{lastValueOf(item)}</strong> },
              {
                title: 'Last hour',
                look: 'tight',
                cell: ({ itemid }) => <Sparkline series={series?.find((each) => each.itemid === itemid)} {...hour} />,
              },
              {
                title: 'Tags',
                look: 'minor',
                cell: ({ tags }) => <Tags tags={tags} linkTo={(tag) => withParams(`/hosts/${hostid}`, { tag })} />,
              },
              {
                title: 'Checked',
                look: 'number',
                cell: ({ lastclock }) => <small>{lastclock === '0' ? 'not in the last day' : ago(lastclock)}</small>,
              },
              isEditable &&
                items.some(isAskable) && {
                  title: 'Ask for a value',
                  look: 'tight',
                  cell: (item) => <ExecuteNow item={item} look="inline" />,
                },
            ]}
          />
        )}
      </Loaded>
      <More shown={query.data?.length ?? 0} />
    </>
  );
}
