import { useQuery } from '@tanstack/react-query';
import { ElementType, ICONS } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { ApiObject } from '../../../data/api-types.ts';
import { choicesById } from '../../../data/references.ts';
import { codeField, Select, selectField, textAreaField, textField, yesNoField } from '../../../forms/controls.tsx';
import {
  type ControlProps,
  enumOptions,
  fieldIs,
  type FieldOptions,
  type FormField,
  indexedOptions,
  type SelectOptions,
  valueAt,
} from '../../../forms/field.ts';
import { referenceField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { NAME_FIELD } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';

const forType = (type: number): FieldOptions => ({ when: fieldIs('elementtype', type) });

/** Selects one end of a link from the elements that are currently in the form. */
function LinkEnd(props: ControlProps): ReactNode {
  const elements = (props.parent.selements ?? []) as ApiObject[];
  const hostids = elements.flatMap((element) => (valueAt(element, 'elements.0.hostid') as string | undefined) ?? []);
  const { data: hosts } = useQuery({
    queryKey: ['choices', 'host', hostids],
    queryFn: () => choicesById('host', hostids),
  });
  const options = elements.map((element, index): SelectOptions[number] => {
    const host = hosts?.find(({ id }) => id === valueAt(element, 'elements.0.hostid'));
    return [
      element.selementid as string,
      `${index + 1}. ${host?.label ?? (element.label as string | undefined) ?? ''}`,
    ];
  });
  return <Select {...props} options={options} />;
}

const linkEnd = (path: string, label: string): FormField => ({
  path,
  label,
  control: (props) => <LinkEnd {...props} />,
});

/** A new element gets an id that links can refer to, and the next position on a grid. */
const newElement = (others: readonly ApiObject[]): ApiObject => ({
  selementid: String(1 + Math.max(0, ...others.map(({ selementid }) => Number(selementid)))),
  x: String(60 + 150 * (others.length % 5)),
  y: String(40 + 120 * Math.floor(others.length / 5)),
});

export const MAPS: EntityPages = {
  maps: {
    object: 'map',
    requiredMethod: 'host.update',
    kind: 'map',
    idName: 'sysmapid',
    noun: 'map',
    plural: 'Map configuration',
    summary: 'A map shows hosts and their links.',
    params: { selectSelements: 'extend', selectLinks: 'extend' },
    fields: [
      NAME_FIELD,
      codeField('width', 'Width', { initial: '800' }),
      codeField('height', 'Height', { initial: '500' }),
      yesNoField('private', 'Private'),
      rowsField(
        'selements',
        'Elements',
        'element',
        [
          selectField('elementtype', 'Type', enumOptions(ElementType), { alsoSets: () => ({ elements: undefined }) }),
          referenceField('elements.0.hostid', 'Host', 'host', forType(ElementType.host)),
          referenceField('elements.0.groupid', 'Host group', 'hostgroup', forType(ElementType.group)),
          referenceField('elements.0.triggerid', 'Trigger', 'trigger', forType(ElementType.trigger)),
          referenceField('elements.0.sysmapid', 'Map', 'map', forType(ElementType.map)),
          selectField('iconid_off', 'Icon', indexedOptions(ICONS, 1)),
          textAreaField('label', 'Label', 1, { isWide: false }),
          codeField('x', 'X'),
          codeField('y', 'Y'),
        ],
        { newRow: newElement },
      ),
      rowsField('links', 'Links', 'link', [
        linkEnd('selementid1', 'From'),
        linkEnd('selementid2', 'To'),
        textField('label', 'Label'),
      ]),
    ],
    afterCreate: (id) => `/maps/${id}`,
  },
};
