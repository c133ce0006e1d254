import { ValueType } from '@tocsin/model';
import { choice, code, text } from '../../forms/controls.tsx';
import { is, optionsOf, rootOf } from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { descriptionInput, discoverChoice, tagRows } from '../common-fields.ts';
import { SOURCE, SOURCE_FIELDS, STEPS } from '../source-fields.tsx';
import type { Subjects } from '../subject.ts';

const holdsNumber = is('value_type', ValueType.float, ValueType.unsigned);

const FIELDS = [
  ...SOURCE_FIELDS,
  choice('value_type', 'Values', optionsOf(ValueType)),
  text('units', 'Units', { when: holdsNumber }),
  code('history', 'Keep history for'),
  code('trends', 'Keep trends for', { when: holdsNumber }),
  one('valuemapid', 'Value map', 'valuemap'),
  STEPS,
  tagRows(),
  descriptionInput,
];

// Asking for all fields would have the server look up the last values too.
const params = {
  output: [...new Set(['hostid', 'templateid', 'flags', 'error', ...FIELDS.map(rootOf)])],
  selectPreprocessing: 'extend',
  selectTags: 'extend',
};

export const ITEMS: Subjects = {
  items: {
    ...SOURCE,
    object: 'item',
    noun: 'item',
    plural: 'Items',
    about: 'An item is one thing that is measured.',
    params: { ...params, selectHosts: ['status'] },
    fields: FIELDS,
  },
  'item-prototypes': {
    ...SOURCE,
    object: 'itemprototype',
    owner: 'ruleid',
    noun: 'item prototype',
    plural: 'Item prototypes',
    about: 'An item prototype has {#MACROS} in its key, and makes an item for each thing found.',
    params: { ...params, output: 'extend' },
    fields: FIELDS.toSpliced(SOURCE_FIELDS.length, 0, discoverChoice),
  },
};
