import { ConditionOperator, CorrelationTest } from '@tocsin/model';
import type { Plain } from '../../data/shapes.ts';
import { bits, choice, text } from '../../forms/controls.tsx';
import { converted, is, type Options, optionsOf, unset } from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { statusColumn } from '../columns.tsx';
import { descriptionInput, filterFields, nameInput, statusChoice } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

const { oldTag, newTag, newGroup, tagPair, oldTagValue, newTagValue } = CorrelationTest;
const OPERATORS = optionsOf(ConditionOperator);
const comparesValue = is('type', oldTagValue, newTagValue);

const DETAILS = [
  text('tag', 'Tag', { when: is('type', oldTag, newTag, oldTagValue, newTagValue) }),
  text('oldtag', "The old one's tag", { when: is('type', tagPair) }),
  text('newtag', "The new one's tag", { when: is('type', tagPair) }),
  choice('operator', 'Test', (condition) => OPERATORS.slice(0, comparesValue(condition) ? 4 : 2), {
    when: is('type', newGroup, oldTagValue, newTagValue),
  }),
  one('groupid', 'Group', 'hostgroup', { when: is('type', newGroup) }),
  text('value', 'Value', { when: comparesValue }),
];

const TESTS: Options = Object.entries({
  [oldTag]: 'The old problem has a tag',
  [newTag]: 'The new problem has a tag',
  [newGroup]: "The new problem's host group",
  [tagPair]: 'Two tags have the same value',
  [oldTagValue]: "The old problem's tag value",
  [newTagValue]: "The new problem's tag value",
});

/** In the order of their codes. */
const EFFECTS = ['The old problems', 'The new problem'];

export const CORRELATIONS: Subjects = {
  correlations: {
    object: 'correlation',
    kind: 'correlation',
    idName: 'correlationid',
    noun: 'correlation rule',
    plural: 'Event correlation',
    section: 'Alert',
    about: 'A correlation rule compares each new problem with the open ones, and closes those that say the same.',
    params: { selectFilter: 'extend', selectOperations: 'extend' },
    columns: [statusColumn],
    fields: [
      nameInput,
      statusChoice,
      ...filterFields([choice('type', 'If', TESTS, { implies: () => unset(DETAILS) }), ...DETAILS]),
      converted<Plain[], string>(
        bits('operations', 'Then close', EFFECTS),
        (all = []) => String(all.reduce((sum, { type }) => sum | (1 << Number(type)), 0)),
        (sum) => [...EFFECTS.keys()].filter((type) => Number(sum) & (1 << type)).map((type) => ({ type })),
      ),
      descriptionInput,
    ],
  },
};
