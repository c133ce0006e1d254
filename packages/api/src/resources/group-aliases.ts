import {
  callPausably,
  type Editor,
  editors,
  findGroup,
  type Input,
  type Tables,
  type Transaction,
  withPausableForm,
} from '@tocsin/config';
import { type Group, GroupType, schema } from '@tocsin/model';
import { z } from 'zod';

// A template may be in either kind of group. Some clients can create only host groups, but look up a template's groups
// with `templategroup.get`. So each host group has an alias: a template group of the same name, which is found by that
// name and created on first use.
const FIRST_ALIAS_ID = 1e12;

/** The aliases of the host groups with these names, where no real template group has the name. */
export function aliasesNamed({ group }: Tables, names: readonly string[]): Group[] {
  const unambiguous = names.map((name) => group.where('name', name)).filter((groups) => groups.length === 1);
  return unambiguous
    .flat()
    .flatMap((original) => (original.type === GroupType.host ? { ...original, id: FIRST_ALIAS_ID + original.id } : []));
}

export const realGroupId = (groupid: number): number => groupid % FIRST_ALIAS_ID;

const groupList = z.array(z.object({ groupid: schema.id }));

function resolveAliases(transaction: Transaction, input: Input): Input {
  const groups = groupList.safeParse(input.groups).data?.map(({ groupid }) => {
    if (groupid < FIRST_ALIAS_ID) return groupid;
    const { name } = transaction.require('group', realGroupId(groupid));
    return (
      findGroup(transaction.tables, name, GroupType.template) ?? editors.templategroup.create(transaction, { name })
    );
  });
  return groups ? { ...input, groups } : input;
}

export const templateEditor: Editor = {
  ...editors.template,
  create: withPausableForm((transaction, input) =>
    callPausably(editors.template.create, transaction, resolveAliases(transaction, input)),
  ),
  update: withPausableForm((transaction, id, input) =>
    callPausably(editors.template.update, transaction, id, resolveAliases(transaction, input)),
  ),
};
