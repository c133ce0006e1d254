import { SlaPeriod } from '@tocsin/model';
import { choice, code } from '../../forms/controls.tsx';
import { numbered, optionsOf } from '../../forms/field.ts';
import { many } from '../../forms/pickers.tsx';
import { column, namesColumn } from '../columns.tsx';
import { descriptionInput, nameInput, tagConditionRows, tagRows } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

export const SERVICES: Subjects = {
  services: {
    object: 'service',
    kind: 'service',
    idName: 'serviceid',
    noun: 'service',
    plural: 'Service settings',
    section: 'Alert',
    about: 'A service takes its status from problems with certain tags, or from its children.',
    params: { selectChildren: ['name'], selectTags: 'extend', selectProblemTags: 'extend' },
    columns: [namesColumn('Children', 'children')],
    fields: [
      nameInput,
      choice(
        'algorithm',
        'Status',
        numbered(['Always OK', 'A problem if all children have one', 'That of the worst child']).toReversed(),
      ),
      many('children', 'Children', 'service'),
      tagConditionRows('problem_tags', 'Problems with these tags'),
      tagRows('tags', 'Its own tags, by which an SLA finds it'),
      descriptionInput,
    ],
  },
  slas: {
    object: 'sla',
    kind: 'sla',
    idName: 'slaid',
    noun: 'SLA',
    plural: 'SLAs',
    section: 'Alert',
    about: 'An SLA measures for how much of the time some services are well.',
    params: { selectServiceTags: 'extend' },
    columns: [column('Goal, %', 'slo', 'number')],
    fields: [
      nameInput,
      code('slo', 'Goal, in per cent', { initial: '99.9' }),
      choice('period', 'Period', optionsOf(SlaPeriod)),
      code('timezone', 'Time zone'),
      tagConditionRows('service_tags', 'Services with these tags'),
      descriptionInput,
    ],
  },
};
