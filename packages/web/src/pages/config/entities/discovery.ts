import { Discover, InventoryMode, Lifetime, NameOperator, OverrideTarget, RowOperator, Status } from '@tocsin/model';
import type { ApiObject } from '../../../data/api-types.ts';
import { codeField, selectField, textField } from '../../../forms/controls.tsx';
import {
  clearFields,
  enumOptions,
  fieldIs,
  type FieldOptions,
  type FormField,
  indexedOptions,
  type SelectOptions,
  withConversion,
} from '../../../forms/field.ts';
import { referenceListField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { namesColumn, STATUS_COLUMN } from '../columns.tsx';
import {
  DESCRIPTION_FIELD,
  DISCOVER_FIELD,
  filterFields,
  MACRO_FIELDS,
  NAME_FIELD,
  SEVERITIES,
  STATUS_FIELD,
  tagsField,
  withPositions,
} from '../common-fields.ts';
import { INTERFACE_FIELDS } from '../connection-fields.ts';
import type { EntityPages } from '../entity-page.ts';
import { ITEM_FIELDS, ITEM_PAGE_BASE, PREPROCESSING_FIELD } from '../item-fields.tsx';

const LLD_FILTER_FIELDS = filterFields([
  codeField('macro', 'Macro', { initial: '{#}' }),
  selectField('operator', 'Operator', enumOptions(RowOperator)),
  codeField('value', 'Regular expression', {
    when: fieldIs('operator', RowOperator.matches, RowOperator.doesNotMatch),
  }),
]);

const { item, trigger, host } = OverrideTarget;
const forTargets = (...targets: number[]): FieldOptions => ({ when: fieldIs('operationobject', ...targets) });
const withOriginal = (options: SelectOptions): SelectOptions => [['', 'Original'], ...options];

/** The API wraps each setting of an override in an object. Without that object, the prototype's value is kept. */
const overrideField = (name: string, field: FormField): FormField =>
  withConversion<ApiObject, unknown>(
    field,
    (wrapper) => wrapper?.[name] ?? '',
    (value) => (value === '' ? undefined : { [name]: value }),
  );

const OVERRIDE_FIELDS = [
  overrideField('discover', selectField('opdiscover', 'Discover', withOriginal(enumOptions(Discover)))),
  overrideField(
    'status',
    selectField('opstatus', 'Status', withOriginal(enumOptions(Status)), forTargets(item, trigger, host)),
  ),
  overrideField('delay', codeField('opperiod', 'Update interval', forTargets(item))),
  overrideField('history', codeField('ophistory', 'History', forTargets(item))),
  overrideField('trends', codeField('optrends', 'Trends', forTargets(item))),
  overrideField('severity', selectField('opseverity', 'Severity', withOriginal(SEVERITIES), forTargets(trigger))),
  overrideField(
    'inventory_mode',
    selectField('opinventory', 'Inventory mode', withOriginal(enumOptions(InventoryMode)), forTargets(host)),
  ),
  referenceListField('optemplate', 'Link templates', 'template', forTargets(host)),
  tagsField('optag', 'Add tags', forTargets(item, trigger, host)),
];

const OVERRIDES = rowsField(
  'overrides',
  'Overrides',
  'override',
  [
    NAME_FIELD,
    selectField('stop', 'If filter matches', indexedOptions(['Continue overrides', 'Stop processing'])),
    ...LLD_FILTER_FIELDS,
    rowsField('operations', 'Operations', 'operation', [
      selectField('operationobject', 'Object', enumOptions(OverrideTarget), {
        alsoSets: () => clearFields(OVERRIDE_FIELDS),
      }),
      selectField('operator', 'Condition', enumOptions(NameOperator), { initial: String(NameOperator.contains) }),
      codeField('value', 'Pattern'),
      ...OVERRIDE_FIELDS,
    ]),
  ],
  {
    isOrdered: true,
    hint: 'An override changes the objects created for the discovered entities that match its filter.',
  },
);

const LIFETIMES = indexedOptions(['After', 'Never', 'Immediately']);

export const DISCOVERY: EntityPages = {
  'discovery-rules': {
    ...ITEM_PAGE_BASE,
    object: 'discoveryrule',
    noun: 'discovery rule',
    plural: 'Discovery rules',
    summary:
      'A low-level discovery (LLD) rule finds entities such as disks, and creates items and triggers from prototypes.',

    params: {
      selectPreprocessing: 'extend',
      selectFilter: 'extend',
      selectLLDMacroPaths: 'extend',
      selectOverrides: 'extend',
      selectHosts: ['status'],
    },
    fields: [
      ...ITEM_FIELDS,
      selectField('lifetime_type', 'Delete lost resources', LIFETIMES),
      codeField('lifetime', 'Delete after', { when: fieldIs('lifetime_type', Lifetime.after) }),
      selectField('enabled_lifetime_type', 'Disable lost resources', LIFETIMES),
      codeField('enabled_lifetime', 'Disable after', { when: fieldIs('enabled_lifetime_type', Lifetime.after) }),
      PREPROCESSING_FIELD,
      rowsField('lld_macro_paths', 'LLD macros', 'LLD macro', [
        codeField('lld_macro', 'Macro', { initial: '{#}' }),
        codeField('path', 'JSONPath'),
      ]),
      ...LLD_FILTER_FIELDS,
      OVERRIDES,
      DESCRIPTION_FIELD,
    ],
    fromApi: (rule) => ({
      ...rule,
      overrides: (rule.overrides as ApiObject[]).toSorted((a, b) => Number(a.step) - Number(b.step)),
    }),
    toApi: (values) => ({ ...values, overrides: withPositions('step', values.overrides) }),
  },
  'host-prototypes': {
    object: 'hostprototype',
    kind: 'hostprototype',
    idName: 'hostid',
    nameField: 'host',
    noun: 'host prototype',
    plural: 'Host prototypes',
    ownerField: 'ruleid',
    summary: 'A host prototype has {#MACROS} in its name, and creates a host for each discovered entity.',
    params: {
      selectGroupLinks: 'extend',
      selectGroupPrototypes: 'extend',
      selectTemplates: ['name'],
      selectInterfaces: 'extend',
      selectMacros: 'extend',
      selectTags: 'extend',
    },
    columns: [namesColumn('Templates', 'templates'), STATUS_COLUMN],
    fields: [
      codeField('host', 'Host name', { hint: 'Must contain an LLD macro, such as {#VM.NAME}.' }),
      textField('name', 'Visible name'),
      STATUS_FIELD,
      DISCOVER_FIELD,
      referenceListField('groupLinks', 'Host groups', 'hostgroup'),
      rowsField('groupPrototypes', 'Group prototypes', 'group prototype', [NAME_FIELD]),
      referenceListField('templates', 'Templates', 'template'),
      selectField('custom_interfaces', 'Interface source', indexedOptions(['Inherit', 'Custom'])),
      selectField('inventory_mode', 'Inventory mode', enumOptions(InventoryMode)),
      rowsField('interfaces', 'Interfaces', 'interface', INTERFACE_FIELDS, { when: fieldIs('custom_interfaces', 1) }),
      rowsField('macros', 'Macros', 'macro', MACRO_FIELDS),
      tagsField(),
    ],
  },
};
