import { HostStatus } from '@tocsin/model';
import type { ReactNode } from 'react';
import { Card } from '../../../components/page.tsx';
import { usePeriod } from '../../../components/period.tsx';
import type { StringFields } from '../../../data/api-types.ts';
import { textField } from '../../../forms/controls.tsx';
import { fieldIs } from '../../../forms/field.ts';
import { referenceListField } from '../../../forms/pickers.tsx';
import { Graph } from '../../graphs/graph.tsx';
import { namesColumn } from '../columns.tsx';
import { DISCOVER_FIELD } from '../common-fields.ts';
import type { EntityPage, EntityPages, ToolProps } from '../entity-page.ts';

function Preview({ values: { gitems = [] } }: ToolProps): ReactNode {
  const itemids = (gitems as StringFields<'itemid'>[]).map(({ itemid }) => itemid);
  const { from, till } = usePeriod();
  return (
    itemids.length > 0 && (
      <Card title="Preview">
        <Graph itemids={itemids} from={from} till={till} />
      </Card>
    )
  );
}

const graphPage: EntityPage = {
  object: 'graph',
  kind: 'graph',
  idName: 'graphid',
  noun: 'graph',
  plural: 'Graphs',
  ownerField: 'hostid',
  summary: 'A graph plots several items together, on the page of their host.',
  params: { selectGraphItems: 'extend', selectItems: ['name'], selectHosts: ['status'] },
  columns: [namesColumn('Items', 'items')],
  fields: [textField('name', 'Name', { isWide: true }), referenceListField('gitems', 'Items', 'item')],
  tool: (props) => !fieldIs('hosts.0.status', HostStatus.template)(props.values) && props.id && <Preview {...props} />,
};

export const GRAPHS: EntityPages = {
  graphs: graphPage,
  'graph-prototypes': {
    ...graphPage,
    object: 'graphprototype',
    ownerField: 'ruleid',
    noun: 'graph prototype',
    plural: 'Graph prototypes',
    summary: 'A graph prototype plots item prototypes, and creates a graph for each discovered entity.',
    fields: [...graphPage.fields, DISCOVER_FIELD],
    tool: undefined,
  },
};
