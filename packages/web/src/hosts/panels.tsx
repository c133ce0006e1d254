import { Fragment, type ReactNode, useCallback, useState } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { GraphRow, ItemRow, Texts } from '../data/shapes.ts';
import { Graph } from '../graphs/graph.tsx';
import { Card, Empty, Loaded } from '../parts/page.tsx';
import { PeriodPicker, usePeriod } from '../parts/period.tsx';
import { Link, useAddress, withParams } from '../parts/router.tsx';
import { asPattern } from '../parts/words.ts';
import { lastValueOf, LATEST_PARTS, pageOfItem } from './latest-data.tsx';

interface Widget {
  readonly type: string;
  readonly name?: string;
  readonly fields?: readonly { readonly value: string | Partial<Texts<'name' | 'key'>> }[];
}

interface DashboardRow extends Texts<'dashboardid' | 'name'> {
  readonly pages: readonly { readonly widgets?: readonly Widget[] }[];
}

const readGraphs = (hostid: string): Promise<GraphRow[]> =>
  get('graph', { hostids: hostid, output: ['name'], selectGraphItems: ['itemid'], sortfield: 'name' });

/** It reads its values only once it has been scrolled to. */
function GraphPanel({ name, gitems }: Omit<GraphRow, 'graphid'>): ReactNode {
  const [{ zoom, ...period }, [isSeen, setSeen], { search }] = [usePeriod(), useState(false), useAddress()];
  const watch = useCallback((element: HTMLDivElement) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some((each) => each.isIntersecting) && setSeen(true),
      { rootMargin: '400px' },
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  const itemids = gitems.map(({ itemid }) => itemid);
  return (
    <Card title={<Link to={withParams(`/graphs${search}`, { items: itemids.join(), view: '' })}>{name}</Link>}>
      <div className="panel" ref={watch}>
        {isSeen && <Graph itemids={itemids} {...period} height={190} onZoom={zoom} />}
      </div>
    </Card>
  );
}

export function HostGraphs({ hostid }: { hostid: string }): ReactNode {
  return (
    <Loaded query={useQuery(() => readGraphs(hostid), hostid)}>
      {(graphs) =>
        graphs.length === 0 ? (
          <Empty>The templates of this host bring no graphs. Any item in the latest data opens as one.</Empty>
        ) : (
          <>
            <div className="filters">
              <PeriodPicker />
            </div>
            <div className="columns">
              {graphs.map((graph) => (
                <GraphPanel key={graph.graphid} {...graph} />
              ))}
            </div>
          </>
        )
      }
    </Loaded>
  );
}

/** A prototype's name stands for all that has been discovered from it. */
function fits(pattern: string | undefined, name: string): boolean {
  const parts = pattern?.split(/\{#[^}]+\}/).map(asPattern);
  return parts !== undefined && new RegExp(`^${parts.join('.*')}$`).test(name);
}

function panelsOf(
  { type, name, fields = [] }: Widget,
  graphs: readonly GraphRow[],
  items: readonly ItemRow[],
): ReactNode[] {
  const named = fields.flatMap(({ value }) => (typeof value === 'object' ? value : []));
  const shown = items.filter(({ key_: key }) => named.some((each) => fits(each.key, key)));
  const ofItems = /graph/i.test(type)
    ? shown.map((item) => <GraphPanel key={item.itemid} name={name || item.name_resolved} gitems={[item]} />)
    : shown.map((item) => (
        <Card key={item.itemid} title={<Link to={pageOfItem(item)}>{name || item.name_resolved}</Link>}>
          <p className="large">{lastValueOf(item)}</p>
        </Card>
      ));
  const ofGraphs = graphs
    .filter((graph) => named.some((each) => fits(each.name, graph.name)))
    .map((graph) => <GraphPanel key={`g${graph.graphid}`} {...graph} />);
  return named.length > 0
    ? [...ofGraphs, ...ofItems]
    : [
        <Card key="other" title={name || type}>
          <Empty>Tocsin does not draw this kind of widget. Its items are in the latest data.</Empty>
        </Card>,
      ];
}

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
            {dashboards.map(({ dashboardid, name, pages }) => (
              <Fragment key={dashboardid}>
                <h2 className="section">{name}</h2>
                <div className="columns">
                  {pages
                    .flatMap(({ widgets = [] }) => widgets)
                    .map((widget, place) => (
                      <Fragment key={place}>{panelsOf(widget, graphs, items)}</Fragment>
                    ))}
                </div>
              </Fragment>
            ))}
          </>
        )
      }
    </Loaded>
  );
}
