import { SlaPeriod } from '@tocsin/model';
import { codeField, selectField } from '../../../forms/controls.tsx';
import { enumOptions, indexedOptions } from '../../../forms/field.ts';
import { referenceListField } from '../../../forms/pickers.tsx';
import { fieldColumn, namesColumn } from '../columns.tsx';
import { DESCRIPTION_FIELD, NAME_FIELD, tagFilterField, tagsField } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';

export const SERVICES: EntityPages = {
  services: {
    object: 'service',
    kind: 'service',
    idName: 'serviceid',
    noun: 'service',
    plural: 'Service configuration',
    section: 'Alerts',
    summary: 'A service takes its status from problems with certain tags, or from its children.',
    params: { selectChildren: ['name'], selectTags: 'extend', selectProblemTags: 'extend' },
    columns: [namesColumn('Child services', 'children')],
    fields: [
      NAME_FIELD,
      selectField(
        'algorithm',
        'Status calculation rule',
        indexedOptions([
          'Set status to OK',
          'Most critical if all children have problems',
          'Most critical of child services',
        ]).toReversed(),
      ),
      referenceListField('children', 'Child services', 'service'),
      tagFilterField('problem_tags', 'Problem tags'),
      tagsField('tags', 'Tags', { hint: 'An SLA selects services by these tags.' }),
      DESCRIPTION_FIELD,
    ],
  },
  slas: {
    object: 'sla',
    kind: 'sla',
    idName: 'slaid',
    noun: 'SLA',
    plural: 'SLAs',
    section: 'Alerts',
    summary: 'An SLA measures the uptime of services against an objective.',
    params: { selectServiceTags: 'extend' },
    columns: [fieldColumn('SLO, %', 'slo', 'number')],
    fields: [
      NAME_FIELD,
      codeField('slo', 'SLO, %', { initial: '99.9' }),
      selectField('period', 'Reporting period', enumOptions(SlaPeriod)),
      codeField('timezone', 'Time zone'),
      tagFilterField('service_tags', 'Service tags'),
      DESCRIPTION_FIELD,
    ],
  },
};
