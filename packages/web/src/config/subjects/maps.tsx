import { ElementType, ICONS } from '@tocsin/model';
import type { ReactNode } from 'react';
import { useQuery } from '../../data/query.ts';
import { choicesById } from '../../data/references.ts';
import type { Plain } from '../../data/shapes.ts';
import { choice, code, lines, Select, text, yesOrNo } from '../../forms/controls.tsx';
import {
  type Editing,
  type FormField,
  is,
  numbered,
  type Options,
  optionsOf,
  type Traits,
  valueAt,
} from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { nameInput } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

const shows = (type: number): Traits => ({ when: is('elementtype', type) });

/** One end of a link, among the elements that the form has now. */
function LinkEnd(editing: Editing): ReactNode {
  const elements = (editing.parent.selements ?? []) as Plain[];
  const hostids = elements.flatMap((each) => (valueAt(each, 'elements.0.hostid') as string | undefined) ?? []);
  const { data: hosts } = useQuery(() => choicesById('host', hostids), hostids, 'once');
  const options = elements.map((each, place): Options[number] => {
    const host = hosts?.find(({ id }) => id === valueAt(each, 'elements.0.hostid'));
    return [each.selementid as string, `${place + 1}. ${host?.label ?? (each.label as string | undefined) ?? ''}`];
  });
  return <Select {...editing} options={options} />;
}

const linkEnd = (path: string, label: string): FormField => ({
  path,
  label,
  control: (editing) => <LinkEnd {...editing} />,
});

/** With an id of its own for links to name, and clear of the others. */
const freshElement = (others: readonly Plain[]): Plain => ({
  selementid: String(1 + Math.max(0, ...others.map(({ selementid }) => Number(selementid)))),
  x: String(60 + 150 * (others.length % 5)),
  y: String(40 + 120 * Math.floor(others.length / 5)),
});

export const MAPS: Subjects = {
  maps: {
    object: 'map',
    needs: 'host.update',
    kind: 'map',
    idName: 'sysmapid',
    noun: 'map',
    plural: 'Map settings',
    about: 'A map shows hosts and their links.',
    params: { selectSelements: 'extend', selectLinks: 'extend' },
    fields: [
      nameInput,
      code('width', 'Width', { initial: '800' }),
      code('height', 'Height', { initial: '500' }),
      yesOrNo('private', 'Only for you'),
      rows(
        'selements',
        'Elements',
        'element',
        [
          choice('elementtype', 'Shows', optionsOf(ElementType), { implies: () => ({ elements: undefined }) }),
          one('elements.0.hostid', 'Host', 'host', shows(ElementType.host)),
          one('elements.0.groupid', 'Group', 'hostgroup', shows(ElementType.group)),
          one('elements.0.triggerid', 'Trigger', 'trigger', shows(ElementType.trigger)),
          one('elements.0.sysmapid', 'Map', 'map', shows(ElementType.map)),
          choice('iconid_off', 'Icon', numbered(ICONS, 1)),
          lines('label', 'Label', 1, { isWide: false }),
          code('x', 'From the left'),
          code('y', 'From the top'),
        ],
        { fresh: freshElement },
      ),
      rows('links', 'Links', 'link', [
        linkEnd('selementid1', 'From'),
        linkEnd('selementid2', 'To'),
        text('label', 'Label'),
      ]),
    ],
    afterCreate: (id) => `/maps/${id}`,
  },
};
