import { UserType } from '@tocsin/model';
import { isAllowed, type RoleRules } from '../../data/session.ts';
import type { Plain } from '../../data/shapes.ts';
import { bits, choice, lines, yesOrNo } from '../../forms/controls.tsx';
import { converted, type FormField, numbered, optionsOf, valueAt } from '../../forms/field.ts';
import { counted } from '../../parts/words.ts';
import { column } from '../columns.tsx';
import { nameInput } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

const TYPES = optionsOf(UserType);

/** By the names that a role gives them. */
const ACTIONS = {
  acknowledge_problems: 'Acknowledge',
  add_problem_comments: 'Comment',
  suppress_problems: 'Mute',
  change_severity: 'Change severity',
  close_problems: 'Close',
  change_problem_ranking: 'Rank as cause or symptom',
  execute_scripts: 'Run scripts',
  invoke_execute_now: 'Execute now',
};
const NAMES = Object.keys(ACTIONS);

/** Rules have dots in their names, so no path leads to one. */
const rule = (name: string, usual: string, field: FormField): FormField =>
  converted<Plain, unknown>(
    field,
    (rules) => rules?.[name] ?? usual,
    (value, rules) => ({ ...rules, [name]: value }),
  );

const allowedIn = (rules: RoleRules = {}): string =>
  String(NAMES.reduce((sum, name, bit) => sum | (Number(isAllowed(rules, name)) << bit), 0));

/** Actions that Tocsin does not know, and those that stay as they were, are left alone. */
function withAllowed(sum: string, rules: RoleRules = {}): RoleRules {
  const toggled = NAMES.filter((_, bit) => (Number(sum) ^ Number(allowedIn(rules))) & (1 << bit));
  const kept = (rules.actions ?? []).filter(({ name }) => !toggled.includes(name));
  return {
    ...rules,
    actions: [...kept, ...toggled.map((name) => ({ name, status: isAllowed(rules, name) ? '0' : '1' }))],
  };
}

export const ROLES: Subjects = {
  roles: {
    object: 'role',
    kind: 'role',
    idName: 'roleid',
    noun: 'role',
    plural: 'Roles',
    section: 'Administer',
    about: 'A role says what its users may do. Their groups say to which hosts.',
    params: { selectRules: 'extend', selectUsers: 'count' },
    columns: [
      column('Type', 'type', 'tight', TYPES),
      { title: 'Users', look: 'number', cell: ({ users }) => counted(users, 'user') },
    ],
    fields: [
      nameInput,
      choice('type', 'Type', TYPES),
      converted(bits('rules', 'May', Object.values(ACTIONS)), allowedIn, withAllowed),
      rule('api.access', '1', yesOrNo('rules', 'May use the API', { hint: 'This page needs it too.' })),
      rule('api.mode', '0', choice('rules', 'The methods below are', numbered(['Refused', 'The only ones allowed']))),
      converted<Plain, string>(
        lines('rules', 'Methods', 2, {
          hint: 'One a line, as in host.delete, user.* or *.get. Without any, all are allowed.',
        }),
        (rules) => ((rules?.api ?? []) as string[]).join('\n'),
        (typed, rules) => ({ ...rules, api: typed.split('\n') }),
      ),
    ],
    write({ rules, ...values }) {
      const api = (valueAt(rules, 'api') as string[] | undefined)?.map((method) => method.trim()).filter(Boolean);
      return { ...values, rules: rules && { ...rules, api } };
    },
  },
};
