import { Discover, EvalType, MacroType, SEVERITY_NAMES, Status } from '@tocsin/model';
import type { ApiObject } from '../../data/api-types.ts';
import { codeField, secretField, selectField, textAreaField, textField } from '../../forms/controls.tsx';
import { enumOptions, fieldIs, type FieldOptions, type FormField, indexedOptions, valueAt } from '../../forms/field.ts';
import { rowsField } from '../../forms/rows.tsx';

export const NAME_FIELD = textField('name', 'Name');
export const STATUS_FIELD = selectField('status', 'Status', enumOptions(Status));
export const DESCRIPTION_FIELD = textAreaField('description', 'Description', 2);
export const SEVERITIES = indexedOptions(SEVERITY_NAMES);

export const DISCOVER_FIELD = selectField('discover', 'Discover', enumOptions(Discover));

export const tagsField = (path = 'tags', label = 'Tags', fieldOptions?: FieldOptions): FormField =>
  rowsField(path, label, 'tag', [textField('tag', 'Tag'), textField('value', 'Value')], fieldOptions);

/** A list of conditions on tags. */
export const tagFilterField = (path: string, label: string, fieldOptions?: FieldOptions): FormField =>
  rowsField(
    path,
    label,
    'tag',
    [
      textField('tag', 'Tag'),
      selectField('operator', 'Operator', enumOptions({ equals: 0, contains: 2 })),
      textField('value', 'Value'),
    ],
    fieldOptions,
  );

export const nameValueField = (path: string, label: string, noun: string, fieldOptions?: FieldOptions): FormField =>
  rowsField(path, label, noun, [codeField('name', 'Name'), codeField('value', 'Value')], fieldOptions);

export const MACRO_FIELDS = [
  codeField('macro', 'Macro', { initial: '{$}' }),
  selectField('type', 'Type', enumOptions(MacroType)),
  codeField('value', 'Value', { when: fieldIs('type', MacroType.text) }),
  secretField('value', 'Secret value', { when: fieldIs('type', MacroType.secret) }),
  textField('description', 'Description'),
];

const LETTERS = Array.from('ABCDEFGHIJKLMNOPQRSTUVWXYZ');
const hasFormula = fieldIs('filter.evaltype', EvalType.formula);

/** A list of conditions, with the type of calculation and the custom expression that combine them. */
export const filterFields = (conditions: readonly FormField[], fieldOptions?: FieldOptions): FormField[] => [
  rowsField(
    'filter.conditions',
    'Conditions',
    'condition',
    [codeField('formulaid', 'Label', { when: (_, parent) => hasFormula(parent) }), ...conditions],
    {
      initial: [],
      newRow: (others) => ({ formulaid: LETTERS.find((letter) => !others.some(fieldIs('formulaid', letter))) }),
      ...fieldOptions,
    },
  ),
  selectField('filter.evaltype', 'Type of calculation', indexedOptions(['And/Or', 'And', 'Or', 'Custom expression']), {
    when: (values) => hasFormula(values) || valueAt(values, 'filter.conditions.1') !== undefined,
  }),
  codeField('filter.formula', 'Custom expression', {
    when: hasFormula,
    hint: 'Combines the labels, for example: A and (B or C)',
  }),
];

/** Numbers the rows in `field`, for lists whose order the API takes from such a field. */
export const withPositions = (field: string, list: unknown): ApiObject[] | undefined =>
  (list as ApiObject[] | undefined)?.map((row, index) => ({ ...row, [field]: index + 1 }));
