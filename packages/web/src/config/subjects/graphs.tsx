import { HostStatus } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { Texts } from '../../data/shapes.ts';
import { text } from '../../forms/controls.tsx';
import { is } from '../../forms/field.ts';
import { many } from '../../forms/pickers.tsx';
import { Graph } from '../../graphs/graph.tsx';
import { Card } from '../../parts/page.tsx';
import { usePeriod } from '../../parts/period.tsx';
import { namesColumn } from '../columns.tsx';
import { discoverChoice } from '../common-fields.ts';
import type { Subject, Subjects, ToolProps } from '../subject.ts';

function Preview({ values: { gitems = [] } }: ToolProps): ReactNode {
  const [itemids, { from, till }] = [(gitems as Texts<'itemid'>[]).map(({ itemid }) => itemid), usePeriod()];
  return (
    itemids.length > 0 && (
      <Card title="The last hour">
        <Graph itemids={itemids} from={from} till={till} />
      </Card>
    )
  );
}

const graph: Subject = {
  object: 'graph',
  kind: 'graph',
  idName: 'graphid',
  noun: 'graph',
  plural: 'Graphs',
  owner: 'hostid',
  about: 'A graph draws some items together, on the page of their host.',
  params: { selectGraphItems: 'extend', selectItems: ['name'], selectHosts: ['status'] },
  columns: [namesColumn('Items', 'items')],
  fields: [text('name', 'Name', { isWide: true }), many('gitems', 'Items', 'item')],
  tool: (props) => !is('hosts.0.status', HostStatus.template)(props.values) && props.id && <Preview {...props} />,
};

export const GRAPHS: Subjects = {
  graphs: graph,
  'graph-prototypes': {
    ...graph,
    object: 'graphprototype',
    owner: 'ruleid',
    noun: 'graph prototype',
    plural: 'Graph prototypes',
    about: 'A graph prototype draws item prototypes, and makes a graph for each thing found.',
    fields: [...graph.fields, discoverChoice],
    tool: undefined,
  },
};
