import { ConditionOperator, CorrelationConditionType } from '@tocsin/model';
import type { ApiObject } from '../../../data/api-types.ts';
import { bitmaskField, selectField, textField } from '../../../forms/controls.tsx';
import { clearFields, enumOptions, fieldIs, type SelectOptions, withConversion } from '../../../forms/field.ts';
import { referenceField } from '../../../forms/pickers.tsx';
import { STATUS_COLUMN } from '../columns.tsx';
import { DESCRIPTION_FIELD, filterFields, NAME_FIELD, STATUS_FIELD } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';

const { oldTag, newTag, newGroup, tagPair, oldTagValue, newTagValue } = CorrelationConditionType;
const OPERATORS = enumOptions(ConditionOperator);
const comparesValue = fieldIs('type', oldTagValue, newTagValue);

const DETAIL_FIELDS = [
  textField('tag', 'Tag', { when: fieldIs('type', oldTag, newTag, oldTagValue, newTagValue) }),
  textField('oldtag', 'Old tag name', { when: fieldIs('type', tagPair) }),
  textField('newtag', 'New tag name', { when: fieldIs('type', tagPair) }),
  selectField('operator', 'Operator', (condition) => OPERATORS.slice(0, comparesValue(condition) ? 4 : 2), {
    when: fieldIs('type', newGroup, oldTagValue, newTagValue),
  }),
  referenceField('groupid', 'Host group', 'hostgroup', { when: fieldIs('type', newGroup) }),
  textField('value', 'Value', { when: comparesValue }),
];

const CONDITION_TYPES: SelectOptions = Object.entries({
  [oldTag]: 'Old event tag name',
  [newTag]: 'New event tag name',
  [newGroup]: 'New event host group',
  [tagPair]: 'Event tag pair',
  [oldTagValue]: 'Old event tag value',
  [newTagValue]: 'New event tag value',
});

/** In the order of their codes. */
const OPERATIONS = ['Close old events', 'Close new event'];

export const CORRELATIONS: EntityPages = {
  correlations: {
    object: 'correlation',
    kind: 'correlation',
    idName: 'correlationid',
    noun: 'correlation rule',
    plural: 'Event correlation',
    section: 'Alerts',
    summary: 'A correlation rule compares each new problem with the open ones, and closes the duplicates.',
    params: { selectFilter: 'extend', selectOperations: 'extend' },
    columns: [STATUS_COLUMN],
    fields: [
      NAME_FIELD,
      STATUS_FIELD,
      ...filterFields([
        selectField('type', 'Type', CONDITION_TYPES, { alsoSets: () => clearFields(DETAIL_FIELDS) }),
        ...DETAIL_FIELDS,
      ]),
      withConversion<ApiObject[], string>(
        bitmaskField('operations', 'Operations', OPERATIONS),
        (operations = []) => String(operations.reduce((mask, { type }) => mask | (1 << Number(type)), 0)),
        (mask) => [...OPERATIONS.keys()].filter((type) => Number(mask) & (1 << type)).map((type) => ({ type })),
      ),
      DESCRIPTION_FIELD,
    ],
  },
};
