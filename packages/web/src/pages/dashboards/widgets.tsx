import { useQuery } from '@tanstack/react-query';
import { Fragment, type ReactNode } from 'react';
import { Link } from 'wouter';
import { Card, EmptyState, QueryResult } from '../../components/page.tsx';
import { usePeriod } from '../../components/period.tsx';
import { Table } from '../../components/table.tsx';
import type { ItemRow } from '../../data/api-types.ts';
import { readHistory } from '../../data/history.ts';
import { capitalise } from '../../data/text.ts';
import { formatAgo, formatShortTime } from '../../data/time.ts';
import { GraphPanel } from '../graphs/graph-panel.tsx';
import { formatLastValue, itemPath } from '../hosts/last-value.ts';
import { ProblemList } from '../problems/problem-list.tsx';
import { findWidgetSources, type Widget, type WidgetSources } from './widget-sources.ts';

interface WidgetProps extends WidgetSources {
  /** Empty if the widget has none. */
  readonly name: string;
  readonly hostid: string;
}

const MAX_HISTORY_ROWS = 10;

const titleOf = (name: string, items: readonly ItemRow[]): string =>
  name || (items.length > 1 ? 'Items' : items[0]!.name_resolved);

const Graphs = ({ graphs, items }: WidgetProps): ReactNode => [
  ...graphs.map((graph) => <GraphPanel key={`graph ${graph.graphid}`} {...graph} />),
  ...items.map((item) => <GraphPanel key={item.itemid} name={item.name_resolved} gitems={[item]} />),
];

const CombinedGraph = ({ name, items }: WidgetProps): ReactNode => (
  <GraphPanel name={titleOf(name, items)} gitems={items} />
);

const Value = ({ name, items }: WidgetProps): ReactNode =>
  items.map((item) => (
    <Card key={item.itemid} title={<Link to={itemPath(item)}>{titleOf(name.includes('{') ? '' : name, [item])}</Link>}>
      <p className="large-value">{formatLastValue(item)}</p>
      {item.lastclock !== '0' && <small>{formatAgo(item.lastclock)}</small>}
    </Card>
  ));

const Values = ({ name, items }: WidgetProps): ReactNode => (
  <Card title={titleOf(name, items)}>
    <dl className="key-values">
      {items.map((item) => (
        <Fragment key={item.itemid}>
          <dt>
            <Link to={itemPath(item)}>{item.name_resolved}</Link>
          </dt>
          <dd>{formatLastValue(item)}</dd>
        </Fragment>
      ))}
    </dl>
  </Card>
);

function History({ name, items }: WidgetProps): ReactNode {
  const { from, till } = usePeriod();
  const query = useQuery({
    queryKey: ['widget-history', items.map(({ itemid }) => itemid), from, till],
    queryFn: () => readHistory(items, { time_from: from, time_till: till }, MAX_HISTORY_ROWS),
  });
  return (
    <Card title={titleOf(name, items)}>
      <QueryResult query={query}>
        {(historyRows) => (
          <Table
            rows={historyRows}
            empty="No data in this period."
            columns={[
              { title: 'Time', variant: 'tight', cell: ({ clock }) => <small>{formatShortTime(clock)}</small> },
              items.length > 1 && { title: 'Item', cell: ({ item }) => item.name_resolved },
              {
                title: 'Value',
                variant: 'main',
                cell: ({ item, clock, value }) => formatLastValue({ ...item, lastclock: clock, lastvalue: value }),
              },
            ]}
          />
        )}
      </QueryResult>
    </Card>
  );
}

const Problems = ({ name, hostid }: WidgetProps): ReactNode => (
  <div className="full-width">
    <Card title={name || 'Problems'}>
      <ProblemList params={{ hostids: hostid }} showsHost={false} empty="This host has no problems." />
    </Card>
  </div>
);

/** By Zabbix's name for the type. Gauges, pies and honeycombs show their values as plain numbers. */
const WIDGET_COMPONENTS: Readonly<Record<string, (props: WidgetProps) => ReactNode>> = {
  graph: Graphs,
  graphprototype: Graphs,
  svggraph: CombinedGraph,
  item: Value,
  gauge: Value,
  piechart: Values,
  honeycomb: Values,
  itemnavigator: Values,
  topitems: Values,
  itemhistory: History,
  plaintext: History,
  problems: Problems,
  problemsbysv: Problems,
};

export function WidgetCards({
  widget,
  hostid,
  ...hostSources
}: WidgetSources & { widget: Widget; hostid: string }): ReactNode {
  const { type, name = '', fields = [] } = widget;
  const sources = findWidgetSources(widget, hostSources);
  const WidgetComponent = Object.hasOwn(WIDGET_COMPONENTS, type) ? WIDGET_COMPONENTS[type] : undefined;
  const found = WidgetComponent === Graphs ? [...sources.graphs, ...sources.items] : sources.items;
  if (WidgetComponent && (WidgetComponent === Problems || found.length > 0))
    return <WidgetComponent name={name} hostid={hostid} {...sources} />;
  const [sourceName] = fields.flatMap(({ reference }) => reference?.name ?? reference?.key ?? []);
  const noDataText =
    type === 'graphprototype' ? 'Nothing has been discovered yet.' : 'No matching items or graphs on this host.';
  return (
    <Card title={name || sourceName || capitalise(type)}>
      <EmptyState>{WidgetComponent ? noDataText : `Widgets of type "${type}" are not supported.`}</EmptyState>
    </Card>
  );
}
