import { CONDITION_RULES, ConditionOperator, ConditionType, DiscoveryCheckType, DiscoveryStatus } from '@tocsin/model';
import type { ReferenceKind } from '../../../data/references.ts';
import { selectField, textField } from '../../../forms/controls.tsx';
import { enumOptions, fieldIs, indexedOptions, pickOptions, type SelectOptions } from '../../../forms/field.ts';
import { referenceField } from '../../../forms/pickers.tsx';
import { SEVERITIES } from '../common-fields.ts';

/** What a condition's value is selected from. For the other condition types, the value is typed in. */
const VALUE_CHOICES: Partial<Record<keyof typeof ConditionType, ReferenceKind | SelectOptions>> = {
  severity: SEVERITIES,
  'host group': 'hostgroup',
  host: 'host',
  template: 'template',
  trigger: 'trigger',
  service: 'service',
  'event type': [
    ['0', 'Unsupported item'],
    ['2', 'Unsupported discovery rule'],
    ['4', 'Unknown trigger'],
  ],
  'discovery rule': 'drule',
  'discovery object': indexedOptions(['Device', 'Service'], 1),
  'discovery status': enumOptions(DiscoveryStatus),
  'service type': enumOptions(DiscoveryCheckType),
  proxy: 'proxy',
};

const CONDITIONS = (Object.keys(CONDITION_RULES) as (keyof typeof ConditionType)[]).map((name) => ({
  ...CONDITION_RULES[name],
  type: ConditionType[name],
  values: VALUE_CHOICES[name],
}));

export const CONDITION_FIELDS = [
  selectField(
    'conditiontype',
    'Type',
    (_, { eventsource }) =>
      pickOptions(
        enumOptions(ConditionType),
        CONDITIONS.filter(({ sources }) => sources.includes(Number(eventsource))).map(({ type }) => type),
      ),
    { alsoSets: () => ({ operator: undefined, value: undefined, value2: undefined }) },
  ),
  textField('value2', 'Tag name', { when: fieldIs('conditiontype', ConditionType['tag value']) }),
  selectField('operator', 'Operator', ({ conditiontype }) =>
    pickOptions(
      enumOptions(ConditionOperator),
      CONDITIONS.find(({ type }) => type === Number(conditiontype))!.operators,
    ),
  ),
  ...CONDITIONS.filter(({ type }) => type !== ConditionType.suppressed).map(({ type, values }) => {
    const fieldOptions = { when: fieldIs('conditiontype', type) };
    if (values === undefined) return textField('value', 'Value', fieldOptions);
    return typeof values === 'string'
      ? referenceField('value', 'Value', values, fieldOptions)
      : selectField('value', 'Value', values, fieldOptions);
  }),
];
