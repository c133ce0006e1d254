import { MacroType, SEVERITY_NAMES, Status, truncate } from '@tocsin/model';
import type { Plain } from '../data/shapes.ts';
import { choice, code, lines, rows, secret, text } from '../forms/controls.tsx';
import { type FormField, is, numbered, optionsOf, type Traits, valueAt } from '../forms/field.ts';
import { Badge, StatusBadge } from '../parts/badges.tsx';
import type { Column } from '../parts/table.tsx';

export const nameInput = text('name', 'Name');
export const statusChoice = choice('status', 'Status', optionsOf(Status));
export const descriptionInput = lines('description', 'Description', 2);
export const SEVERITIES = numbered(SEVERITY_NAMES);

export const statusColumn: Column<Plain> = {
  title: 'Status',
  look: 'tight',
  cell: ({ status, error }) =>
    status === '0' && error ? (
      <Badge tone="bad" title={error as string}>
        Not working
      </Badge>
    ) : (
      <StatusBadge status={status} />
    ),
};

export const codeColumn = (title: string, field: string): Column<Plain> => ({
  title,
  cell: (row) => <code>{truncate((row[field] as string | undefined) ?? '(hidden)', 160)}</code>,
});

export const tagRows = (path = 'tags', label = 'Tags', traits?: Traits): FormField =>
  rows(path, label, 'tag', [text('tag', 'Tag'), text('value', 'Value')], traits);

export const pairRows = (path: string, label: string, noun: string, traits?: Traits): FormField =>
  rows(path, label, noun, [code('name', 'Name'), code('value', 'Value')], traits);

export const MACRO_FIELDS = [
  code('macro', 'Macro', { initial: '{$}' }),
  choice('type', 'Type', optionsOf(MacroType)),
  code('value', 'Value', { when: is('type', MacroType.text) }),
  secret('value', 'Secret value', { when: is('type', MacroType.secret) }),
  text('description', 'Description'),
];

/** Of a list of conditions, with the formula that may join them. */
export const filterFields = (conditions: readonly FormField[]): FormField[] => [
  rows(
    'filter.conditions',
    'Conditions',
    'condition',
    [...conditions, code('formulaid', 'Letter', { when: ({ formulaid }) => formulaid !== undefined })],
    { initial: [] },
  ),
  choice('filter.evaltype', 'Join them by', numbered(['And, with or for the same kind', 'And', 'Or', 'A formula']), {
    when: (values) => (valueAt(values, 'filter.conditions') as unknown[] | undefined)?.length !== 0,
  }),
  code('filter.formula', 'Formula', {
    when: is('filter.evaltype', 3),
    hint: 'The conditions are A, B, C and so on, as in: A and (B or C)',
  }),
];

/** A new condition gets the first letter that is free. */
export function withLetters(values: Plain): Plain {
  const {
    conditions = [],
    evaltype = '0',
    formula,
  } = (values.filter ?? {}) as { conditions?: Plain[]; evaltype?: string; formula?: string };
  const free = Array.from('ABCDEFGHIJKLMNOPQRSTUVWXYZ').filter(
    (letter) => !conditions.some(({ formulaid }) => formulaid === letter),
  );
  const isCustom = evaltype === '3';
  const lettered = conditions.map((each) => ({
    ...each,
    formulaid: isCustom ? (each.formulaid ?? free.shift()) : undefined,
  }));
  return { ...values, filter: { evaltype, conditions: lettered, formula: isCustom ? formula : undefined } };
}
