import { ConditionOperator, ConditionType, DiscoveryStatus, EventSource, ProbeType } from '@tocsin/model';
import type { Referable } from '../../data/references.ts';
import { choice, text } from '../../forms/controls.tsx';
import { among, is, numbered, type Options, optionsOf } from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { SEVERITIES } from '../common-fields.ts';

const { trigger, discovery, autoregistration, internal, service } = EventSource;
const { equals, contains, matches } = ConditionOperator;
const EQUALITY = [equals, ConditionOperator['does not equal']];
const INCLUSION = [contains, ConditionOperator['does not contain']];
const ORDER = [ConditionOperator['is at least'], ConditionOperator['is at most']];
const PATTERN = [...INCLUSION, matches, ConditionOperator['does not match']];

type Use = readonly [
  sources: readonly number[],
  operators: readonly number[],
  /** What its value is picked or chosen from, unless it is typed. */
  values?: Referable | Options,
];

/** What the API takes for each type of condition, in the order in which they are offered. */
const USES: Readonly<Record<keyof typeof ConditionType, Use>> = {
  severity: [[trigger], [...ORDER, ...EQUALITY], SEVERITIES],
  'host group': [[trigger, internal], EQUALITY, 'hostgroup'],
  host: [[trigger, internal], EQUALITY, 'host'],
  template: [[trigger, internal], EQUALITY, 'template'],
  trigger: [[trigger], EQUALITY, 'trigger'],
  'event name': [[trigger], INCLUSION],
  service: [[service], EQUALITY, 'service'],
  'service name': [[service], INCLUSION],
  tag: [
    [trigger, internal, service],
    [...EQUALITY, ...INCLUSION],
  ],
  'tag value': [
    [trigger, internal, service],
    [...EQUALITY, ...INCLUSION],
  ],
  'time period': [[trigger], [ConditionOperator['is in'], ConditionOperator['is not in']]],
  suppressed: [[trigger], [ConditionOperator.no, ConditionOperator.yes]],
  application: [
    [trigger, internal],
    [equals, ...INCLUSION],
  ],
  'event type': [
    [internal],
    [equals],
    [
      ['0', 'Unsupported item'],
      ['2', 'Unsupported discovery rule'],
      ['4', 'Unknown trigger'],
    ],
  ],
  'discovery rule': [[discovery], EQUALITY, 'drule'],
  'discovery check': [[discovery], EQUALITY],
  'discovery object': [[discovery], [equals], numbered(['Device', 'Service'], 1)],
  'discovery status': [[discovery], [equals], optionsOf(DiscoveryStatus)],
  'host IP': [[discovery], EQUALITY],
  'service type': [[discovery], EQUALITY, optionsOf(ProbeType)],
  'service port': [[discovery], EQUALITY],
  'uptime or downtime': [[discovery], ORDER],
  'received value': [[discovery], [...EQUALITY, ...INCLUSION, ...ORDER]],
  'host name': [[autoregistration], PATTERN],
  'host metadata': [[autoregistration], PATTERN],
  proxy: [[discovery, autoregistration], EQUALITY, 'proxy'],
};

const ALL = Object.entries(USES).map(([name, [sources, operators, values]]) => ({
  type: ConditionType[name as keyof typeof USES],
  sources,
  operators,
  values,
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
