import { expect, test } from 'vitest';
import { tagsTest } from './criteria.ts';

const VALUES = { none: [], shop: ['shop'], empty: [''], both: ['ops', ''] };

// Recorded from Zabbix 7.0.9. Each condition is an operator and a value.
test.for([
  [
    [
      [3, 'ops'],
      [3, 'shop'],
    ],
    'none empty',
  ],
  [
    [
      [3, 'ops'],
      [5, ''],
    ],
    'none shop empty',
  ],
  [
    [
      [1, 'ops'],
      [5, ''],
    ],
    'none both',
  ],
  [
    [
      [0, 'o'],
      [3, 'ops'],
    ],
    'none shop empty both',
  ],
  [
    [
      [4, ''],
      [3, 'ops'],
    ],
    'shop empty both',
  ],
])('the conditions %j on one tag find %s', ([conditions, wanted]) => {
  const matches = tagsTest({ tags: conditions.map(([operator, value]) => ({ tag: 'team', operator, value })) });
  const found = Object.entries(VALUES).filter(([, values]) => matches(values.map((value) => ({ tag: 'team', value }))));
  expect(found.map(([name]) => name).join(' ')).toBe(wanted);
});
