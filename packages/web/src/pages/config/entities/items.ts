import { ValueType } from '@tocsin/model';
import { codeField, selectField, textField } from '../../../forms/controls.tsx';
import { fieldIs, rootKeyOf, type SelectOptions } from '../../../forms/field.ts';
import { referenceField } from '../../../forms/pickers.tsx';
import { DESCRIPTION_FIELD, DISCOVER_FIELD, tagsField } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';
import { ITEM_FIELDS, ITEM_PAGE_BASE, PREPROCESSING_FIELD } from '../item-fields.tsx';

const isNumericType = fieldIs('value_type', ValueType.float, ValueType.unsigned);

const VALUE_TYPES: SelectOptions = Object.entries({
  [ValueType.float]: 'Numeric (float)',
  [ValueType.character]: 'Character',
  [ValueType.log]: 'Log',
  [ValueType.unsigned]: 'Numeric (unsigned)',
  [ValueType.text]: 'Text',
});

const FIELDS = [
  ...ITEM_FIELDS,
  selectField('value_type', 'Type of information', VALUE_TYPES),
  textField('units', 'Units', { when: isNumericType }),
  codeField('history', 'History'),
  codeField('trends', 'Trends', { when: isNumericType }),
  referenceField('valuemapid', 'Value mapping', 'valuemap'),
  PREPROCESSING_FIELD,
  tagsField(),
  DESCRIPTION_FIELD,
];

// Asking for all fields would have the server look up the last values too.
const params = {
  output: [...new Set(['hostid', 'templateid', 'flags', 'error', ...FIELDS.map(rootKeyOf)])],
  selectPreprocessing: 'extend',
  selectTags: 'extend',
};

export const ITEMS: EntityPages = {
  items: {
    ...ITEM_PAGE_BASE,
    object: 'item',
    noun: 'item',
    plural: 'Items',
    summary: 'An item collects one metric from a host.',
    params: { ...params, selectHosts: ['status'] },
    fields: FIELDS,
  },
  'item-prototypes': {
    ...ITEM_PAGE_BASE,
    object: 'itemprototype',
    ownerField: 'ruleid',
    noun: 'item prototype',
    plural: 'Item prototypes',
    summary: 'An item prototype has {#MACROS} in its key, and creates an item for each discovered entity.',
    params: { ...params, output: 'extend' },
    fields: FIELDS.toSpliced(ITEM_FIELDS.length, 0, DISCOVER_FIELD),
  },
};
