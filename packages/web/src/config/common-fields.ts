import { Discover, EvalType, MacroType, SEVERITY_NAMES, Status } from '@tocsin/model';
import type { Plain } from '../data/shapes.ts';
import { choice, code, lines, secret, text } from '../forms/controls.tsx';
import { type FormField, is, numbered, optionsOf, type Traits, valueAt } from '../forms/field.ts';
import { rows } from '../forms/rows.tsx';

export const nameInput = text('name', 'Name');
export const statusChoice = choice('status', 'Status', optionsOf(Status));
export const descriptionInput = lines('description', 'Description', 2);
export const SEVERITIES = numbered(SEVERITY_NAMES);

/** Of a prototype. */
export const discoverChoice = choice('discover', 'Made by discovery', optionsOf(Discover));

export const tagRows = (path = 'tags', label = 'Tags', traits?: Traits): FormField =>
  rows(path, label, 'tag', [text('tag', 'Tag'), text('value', 'Value')], traits);

/** Tags that are looked for. */
export const tagConditionRows = (path: string, label: string, traits?: Traits): FormField =>
  rows(
    path,
    label,
    'tag',
    [text('tag', 'Tag'), choice('operator', 'Test', optionsOf({ equals: 0, contains: 2 })), text('value', 'Value')],
    traits,
  );

export const pairRows = (path: string, label: string, noun: string, traits?: Traits): FormField =>
  rows(path, label, noun, [code('name', 'Name'), code('value', 'Value')], traits);

export const MACRO_FIELDS = [
  code('macro', 'Macro', { initial: '{$}' }),
  choice('type', 'Type', optionsOf(MacroType)),
  code('value', 'Value', { when: is('type', MacroType.text) }),
  secret('value', 'Secret value', { when: is('type', MacroType.secret) }),
  text('description', 'Description'),
];

const LETTERS = Array.from('ABCDEFGHIJKLMNOPQRSTUVWXYZ');
const hasFormula = is('filter.evaltype', EvalType.formula);

/** Of a list of conditions, with the formula that may join them. */
export const filterFields = (conditions: readonly FormField[], traits?: Traits): FormField[] => [
  rows(
    'filter.conditions',
    'Conditions',
    'condition',
    [code('formulaid', 'Letter', { when: (_, owner) => hasFormula(owner) }), ...conditions],
    {
      initial: [],
      fresh: (others) => ({ formulaid: LETTERS.find((letter) => !others.some(is('formulaid', letter))) }),
      ...traits,
    },
  ),
  choice('filter.evaltype', 'Join them by', numbered(['And, with or for the same kind', 'And', 'Or', 'A formula']), {
    when: (values) => hasFormula(values) || valueAt(values, 'filter.conditions.1') !== undefined,
  }),
  code('filter.formula', 'Formula', { when: hasFormula, hint: 'Of their letters, as in: A and (B or C)' }),
];

/** For a list whose order the API takes from a field of each row. */
export const numberedBy = (field: string, all: unknown): Plain[] | undefined =>
  (all as Plain[] | undefined)?.map((row, place) => ({ ...row, [field]: place + 1 }));
