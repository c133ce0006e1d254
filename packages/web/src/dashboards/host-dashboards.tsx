import { Fragment, type ReactNode } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { GraphRow, ItemRow, Texts } from '../data/shapes.ts';
import { readGraphs } from '../hosts/host-graphs.tsx';
import { LATEST_PARTS } from '../hosts/last-value.ts';
import { Empty, Loaded } from '../parts/page.tsx';
import { PeriodPicker } from '../parts/period.tsx';
import type { Widget } from './widget-sources.ts';
import { WidgetCards } from './widgets.tsx';

interface DashboardRow extends Texts<'dashboardid' | 'name'> {
  readonly pages: readonly { readonly name?: string; readonly widgets?: readonly Widget[] }[];
}

/** Widgets flow to fit the screen, in the order in which Zabbix's grid is read. */
const byPlace = (a: Widget, b: Widget): number =>
  Number(a.y ?? 0) - Number(b.y ?? 0) || Number(a.x ?? 0) - Number(b.x ?? 0);

export function HostDashboards({ hostid }: { hostid: string }): ReactNode {
  const read = (): Promise<[DashboardRow[], GraphRow[], ItemRow[]]> =>
    Promise.all([
      get<DashboardRow>('templatedashboard', { hostids: hostid, selectPages: 'extend' }),
      readGraphs(hostid),
      get<ItemRow>('item', { hostids: hostid, ...LATEST_PARTS }),
    ]);
  return (
    <Loaded query={useQuery(read, hostid, 30)}>
      {([dashboards, graphs, items]) =>
        dashboards.length === 0 ? (
          <Empty>The templates of this host bring no dashboards. Import one that does, and link it.</Empty>
        ) : (
          <>
            <div className="filters">
              <PeriodPicker />
            </div>
            {dashboards.flatMap(({ dashboardid, name, pages }) =>
              pages.map(({ name: page, widgets = [] }, number) => (
                <Fragment key={`${dashboardid} ${number}`}>
                  <h2 className="section">{page ? `${name}: ${page}` : name}</h2>
                  <div className="columns">
                    {widgets.toSorted(byPlace).map((widget, place) => (
                      <WidgetCards key={place} widget={widget} hostid={hostid} graphs={graphs} items={items} />
                    ))}
                  </div>
                </Fragment>
              )),
            )}
          </>
        )
      }
    </Loaded>
  );
}
