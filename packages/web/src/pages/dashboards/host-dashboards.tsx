import { useQuery } from '@tanstack/react-query';
import { Fragment, type ReactNode } from 'react';
import { EmptyState, QueryResult } from '../../components/page.tsx';
import { PeriodPicker } from '../../components/period.tsx';
import type { GraphRow, ItemRow, StringFields } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { readGraphs } from '../hosts/host-graphs.tsx';
import { LATEST_DATA_OUTPUT } from '../hosts/last-value.ts';
import type { Widget } from './widget-sources.ts';
import { WidgetCards } from './widgets.tsx';

interface DashboardRow extends StringFields<'dashboardid' | 'name'> {
  readonly pages: readonly { readonly name?: string; readonly widgets?: readonly Widget[] }[];
}

/** Widgets flow to fit the screen, in the order in which Zabbix's grid is read. */
const byPosition = (a: Widget, b: Widget): number =>
  Number(a.y ?? 0) - Number(b.y ?? 0) || Number(a.x ?? 0) - Number(b.x ?? 0);

export function HostDashboards({ hostid }: { hostid: string }): ReactNode {
  const read = (): Promise<[DashboardRow[], GraphRow[], ItemRow[]]> =>
    Promise.all([
      get<DashboardRow>('templatedashboard', { hostids: hostid, selectPages: 'extend' }),
      readGraphs(hostid),
      get<ItemRow>('item', { hostids: hostid, ...LATEST_DATA_OUTPUT }),
    ]);
  const query = useQuery({ queryKey: ['dashboards', hostid], queryFn: read, refetchInterval: 30_000 });
  return (
    <QueryResult query={query}>
      {([dashboards, graphs, items]) =>
        dashboards.length === 0 ? (
          <EmptyState>This host has no dashboards. Link a template that has one.</EmptyState>
        ) : (
          <>
            <div className="filters">
              <PeriodPicker />
            </div>
            {dashboards.flatMap(({ dashboardid, name, pages }) =>
              pages.map(({ name: page, widgets = [] }, pageIndex) => (
                <Fragment key={`${dashboardid} ${pageIndex}`}>
                  <h2 className="section-title">{page ? `${name}: ${page}` : name}</h2>
                  <div className="columns">
                    {widgets.toSorted(byPosition).map((widget, index) => (
                      <WidgetCards key={index} widget={widget} hostid={hostid} graphs={graphs} items={items} />
                    ))}
                  </div>
                </Fragment>
              )),
            )}
          </>
        )
      }
    </QueryResult>
  );
}
