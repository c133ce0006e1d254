import { Fragment, type ReactNode } from 'react';
import { readLines } from '../data/history.ts';
import { useQuery } from '../data/query.ts';
import type { ItemRow } from '../data/shapes.ts';
import { ago, shortTime } from '../data/time.ts';
import { GraphPanel } from '../graphs/graph-panel.tsx';
import { lastValueOf, pageOfItem } from '../hosts/last-value.ts';
import { Card, Empty, Loaded } from '../parts/page.tsx';
import { usePeriod } from '../parts/period.tsx';
import { Link } from '../parts/router.tsx';
import { Table } from '../parts/table.tsx';
import { capitalised } from '../parts/words.ts';
import { ProblemList } from '../problems/problem-list.tsx';
import { type Sources, sourcesOf, type Widget } from './widget-sources.ts';

interface WidgetProps extends Sources {
  /** Empty if the widget has none. */
  readonly name: string;
  readonly hostid: string;
}

const MOST_LINES = 10;

const titleOf = (name: string, [item, other]: readonly ItemRow[]): string =>
  name || (other ? 'Items' : item!.name_resolved);

const Graphs = ({ graphs, items }: WidgetProps): ReactNode => [
  ...graphs.map((graph) => <GraphPanel key={`graph ${graph.graphid}`} {...graph} />),
  ...items.map((item) => <GraphPanel key={item.itemid} name={item.name_resolved} gitems={[item]} />),
];

const OneGraph = ({ name, items }: WidgetProps): ReactNode => <GraphPanel name={titleOf(name, items)} gitems={items} />;

const Value = ({ name, items }: WidgetProps): ReactNode =>
  items.map((item) => (
    <Card
      key={item.itemid}
      title={<Link to={pageOfItem(item)}>{titleOf(name.includes('{') ? '' : name, [item])}</Link>}
    >
      <p className="large">{lastValueOf(item)}</p>
      {item.lastclock !== '0' && <small>{ago(item.lastclock)}</small>}
    </Card>
  ));

const Values = ({ name, items }: WidgetProps): ReactNode => (
  <Card title={titleOf(name, items)}>
    <dl className="pairs">
      {items.map((item) => (
        <Fragment key={item.itemid}>
          <dt>
            <Link to={pageOfItem(item)}>{item.name_resolved}</Link>
          </dt>
          <dd>{lastValueOf(item)}</dd>
        </Fragment>
      ))}
    </dl>
  </Card>
);

function History({ name, items }: WidgetProps): ReactNode {
  const { from, till } = usePeriod();
  const query = useQuery(
    () => readLines(items, { time_from: from, time_till: till }, MOST_LINES),
    [items.map(({ itemid }) => itemid), from, till],
    'once',
  );
  return (
    <Card title={titleOf(name, items)}>
      <Loaded query={query}>
        {(lines) => (
          <Table
            rows={lines}
            empty="There are no values in this period. Try a longer one."
            columns={[
              { title: 'Time', look: 'tight', cell: ({ clock }) => <small>{shortTime(clock)}</small> },
              items.length > 1 && { title: 'Item', cell: ({ item }) => item.name_resolved },
              {
                title: 'Value',
                look: 'main',
                cell: ({ item, clock, value }) => lastValueOf({ ...item, lastclock: clock, lastvalue: value }),
              },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

const Problems = ({ name, hostid }: WidgetProps): ReactNode => (
  <div className="across">
    <Card title={name || 'Problems'}>
      <ProblemList params={{ hostids: hostid }} showsHost={false} empty="This host has no problem." />
    </Card>
  </div>
);

/** By Zabbix's name for the type. Gauges, pies and honeycombs show their values as figures. */
const DRAWN: Readonly<Record<string, (props: WidgetProps) => ReactNode>> = {
  graph: Graphs,
  graphprototype: Graphs,
  svggraph: OneGraph,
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

export function WidgetCards({ widget, hostid, ...all }: Sources & { widget: Widget; hostid: string }): ReactNode {
  const [{ type, name = '', fields = [] }, sources] = [widget, sourcesOf(widget, all)];
  const Drawn = Object.hasOwn(DRAWN, type) ? DRAWN[type] : undefined;
  const found = Drawn === Graphs ? [...sources.graphs, ...sources.items] : sources.items;
  if (Drawn && (Drawn === Problems || found.length > 0)) return <Drawn name={name} hostid={hostid} {...sources} />;
  const [named] = fields.flatMap(({ value }) => (typeof value === 'object' ? (value.name ?? value.key ?? []) : []));
  return (
    <Card title={name || named || capitalised(type)}>
      <Empty>
        {!Drawn
          ? `Tocsin does not draw widgets of the type "${type}".`
          : type === 'graphprototype'
            ? 'Discovery has found nothing for it yet.'
            : 'This host has nothing of what the widget names.'}
      </Empty>
    </Card>
  );
}
