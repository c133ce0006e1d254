import { CONDITION_RULES, ConditionOperator, ConditionType, DiscoveryStatus, ProbeType } from '@tocsin/model';
import type { Referable } from '../../data/references.ts';
import { choice, text } from '../../forms/controls.tsx';
import { among, is, numbered, type Options, optionsOf } from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { SEVERITIES } from '../common-fields.ts';

/** What the value of a condition is picked from. A type that is missing here has its value typed in. */
const VALUE_CHOICES: Partial<Record<keyof typeof ConditionType, Referable | Options>> = {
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
  'discovery object': numbered(['Device', 'Service'], 1),
  'discovery status': optionsOf(DiscoveryStatus),
  'service type': optionsOf(ProbeType),
  proxy: 'proxy',
};

const ALL = (Object.keys(CONDITION_RULES) as (keyof typeof ConditionType)[]).map((name) => ({
  ...CONDITION_RULES[name],
  type: ConditionType[name],
  values: VALUE_CHOICES[name],
}));

export const CONDITION_FIELDS = [
  choice(
    'conditiontype',
    'The',
    (_, { eventsource }) =>
      among(
        optionsOf(ConditionType),
        ALL.filter(({ sources }) => sources.includes(Number(eventsource))).map(({ type }) => type),
      ),
    { implies: () => ({ operator: undefined, value: undefined, value2: undefined }) },
  ),
  text('value2', 'Of the tag', { when: is('conditiontype', ConditionType['tag value']) }),
  choice('operator', 'Test', ({ conditiontype }) =>
    among(optionsOf(ConditionOperator), ALL.find(({ type }) => type === Number(conditiontype))!.operators),
  ),
  ...ALL.filter(({ type }) => type !== ConditionType.suppressed).map(({ type, values }) => {
    const traits = { when: is('conditiontype', type) };
    if (values === undefined) return text('value', 'Value', traits);
    return typeof values === 'string'
      ? one('value', 'Which', values, traits)
      : choice('value', 'Which', values, traits);
  }),
];
