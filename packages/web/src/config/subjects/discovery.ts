import { Discover, InventoryMode, Lifetime, NameOperator, OverrideTarget, RowOperator, Status } from '@tocsin/model';
import type { Plain } from '../../data/shapes.ts';
import { choice, code, text } from '../../forms/controls.tsx';
import {
  converted,
  type FormField,
  is,
  numbered,
  type Options,
  optionsOf,
  type Traits,
  unset,
} from '../../forms/field.ts';
import { many } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { namesColumn, statusColumn } from '../columns.tsx';
import {
  descriptionInput,
  discoverChoice,
  filterFields,
  MACRO_FIELDS,
  nameInput,
  numberedBy,
  SEVERITIES,
  statusChoice,
  tagRows,
} from '../common-fields.ts';
import { INTERFACE_FIELDS } from '../connection-fields.ts';
import { SOURCE, SOURCE_FIELDS, STEPS } from '../source-fields.tsx';
import type { Subjects } from '../subject.ts';

const ROW_FILTER = filterFields([
  code('macro', 'Macro', { initial: '{#}' }),
  choice('operator', 'Test', optionsOf(RowOperator)),
  code('value', 'Pattern', { when: is('operator', RowOperator.matches, RowOperator.doesNotMatch) }),
]);

const { item, trigger, host } = OverrideTarget;
const on = (...targets: number[]): Traits => ({ when: is('operationobject', ...targets) });
const orAsItIs = (options: Options): Options => [['', 'As it is'], ...options];

/** The API wraps each setting of an override in an object, which is absent if the prototype's is to stay. */
const wrapped = (name: string, field: FormField): FormField =>
  converted<Plain, unknown>(
    field,
    (wrapper) => wrapper?.[name] ?? '',
    (value) => (value === '' ? undefined : { [name]: value }),
  );

const SETTINGS = [
  wrapped('discover', choice('opdiscover', 'Made by discovery', orAsItIs(optionsOf(Discover)))),
  wrapped('status', choice('opstatus', 'Status', orAsItIs(optionsOf(Status)), on(item, trigger, host))),
  wrapped('delay', code('opperiod', 'Interval', on(item))),
  wrapped('history', code('ophistory', 'Keep history for', on(item))),
  wrapped('trends', code('optrends', 'Keep trends for', on(item))),
  wrapped('severity', choice('opseverity', 'Severity', orAsItIs(SEVERITIES), on(trigger))),
  wrapped('inventory_mode', choice('opinventory', 'Inventory', orAsItIs(optionsOf(InventoryMode)), on(host))),
  many('optemplate', 'Link the templates', 'template', on(host)),
  tagRows('optag', 'Add the tags', on(item, trigger, host)),
];

const OVERRIDES = rows(
  'overrides',
  'Overrides',
  'override',
  [
    nameInput,
    choice('stop', 'If it applies', numbered(['Go on to the next', 'Skip the rest'])),
    ...ROW_FILTER,
    rows('operations', 'Changes', 'change', [
      choice('operationobject', 'Each', optionsOf(OverrideTarget), { implies: () => unset(SETTINGS) }),
      choice('operator', 'Whose name', optionsOf(NameOperator), { initial: String(NameOperator.contains) }),
      code('value', 'Text'),
      ...SETTINGS,
    ]),
  ],
  { isOrdered: true, hint: 'An override changes what is made of the things that meet its conditions.' },
);

const LIFETIMES = numbered(['After a time', 'Never', 'At once']);

export const DISCOVERY: Subjects = {
  'discovery-rules': {
    ...SOURCE,
    object: 'discoveryrule',
    noun: 'discovery rule',
    plural: 'Discovery rules',
    about: 'A rule finds things such as disks, and makes items and triggers for each from its prototypes.',

    params: {
      selectPreprocessing: 'extend',
      selectFilter: 'extend',
      selectLLDMacroPaths: 'extend',
      selectOverrides: 'extend',
      selectHosts: ['status'],
    },
    fields: [
      ...SOURCE_FIELDS,
      choice('lifetime_type', 'Delete what is lost', LIFETIMES),
      code('lifetime', 'Delete after', { when: is('lifetime_type', Lifetime.after) }),
      choice('enabled_lifetime_type', 'Disable what is lost', LIFETIMES),
      code('enabled_lifetime', 'Disable after', { when: is('enabled_lifetime_type', Lifetime.after) }),
      STEPS,
      rows('lld_macro_paths', 'Macros by path', 'path', [
        code('lld_macro', 'Macro', { initial: '{#}' }),
        code('path', 'JSONPath'),
      ]),
      ...ROW_FILTER,
      OVERRIDES,
      descriptionInput,
    ],
    read: (rule) => ({
      ...rule,
      overrides: (rule.overrides as Plain[]).toSorted((a, b) => Number(a.step) - Number(b.step)),
    }),
    write: (values) => ({ ...values, overrides: numberedBy('step', values.overrides) }),
  },
  'host-prototypes': {
    object: 'hostprototype',
    kind: 'hostprototype',
    idName: 'hostid',
    nameField: 'host',
    noun: 'host prototype',
    plural: 'Host prototypes',
    owner: 'ruleid',
    about: 'A host prototype has {#MACROS} in its name, and makes a host for each thing found.',
    params: {
      selectGroupLinks: 'extend',
      selectGroupPrototypes: 'extend',
      selectTemplates: ['name'],
      selectInterfaces: 'extend',
      selectMacros: 'extend',
      selectTags: 'extend',
    },
    columns: [namesColumn('Templates', 'templates'), statusColumn],
    fields: [
      code('host', 'Host name', { hint: 'With a macro, as in {#VM.NAME}.' }),
      text('name', 'Visible name'),
      statusChoice,
      discoverChoice,
      many('groupLinks', 'Groups', 'hostgroup'),
      rows('groupPrototypes', 'Groups that discovery makes', 'group', [nameInput]),
      many('templates', 'Templates', 'template'),
      choice('custom_interfaces', 'Reached at', numbered(["The interfaces of the rule's host", 'Its own interfaces'])),
      choice('inventory_mode', 'Inventory', optionsOf(InventoryMode)),
      rows('interfaces', 'Interfaces', 'interface', INTERFACE_FIELDS, { when: is('custom_interfaces', 1) }),
      rows('macros', 'Macros', 'macro', MACRO_FIELDS),
      tagRows(),
    ],
  },
};
