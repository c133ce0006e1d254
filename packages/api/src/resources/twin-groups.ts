import { type Editor, editors, groupNamed, type Input, type Tables, type Transaction } from '@tocsin/config';
import { type Group, GroupType, schema } from '@tocsin/model';
import { z } from 'zod';

// A template may sit in either kind of group, and some clients can make only host groups but look a template's up with
// `templategroup.get`. So a host group has a twin of its name, which is found by that name and made on its first use.
const TWIN_IDS_FROM = 1e12;

export function twinsNamed({ group }: Tables, names: readonly string[]): Group[] {
  const alone = names.map((name) => group.where('name', name)).filter((all) => all.length === 1);
  return alone.flat().flatMap((each) => (each.type === GroupType.host ? { ...each, id: TWIN_IDS_FROM + each.id } : []));
}

export const withoutTwin = (groupid: number): number => groupid % TWIN_IDS_FROM;

const groupList = z.array(z.object({ groupid: schema.id }));

function withTwinsMade(transaction: Transaction, input: Input): Input {
  const groups = groupList.safeParse(input.groups).data?.map(({ groupid }) => {
    if (groupid < TWIN_IDS_FROM) return groupid;
    const { name } = transaction.require('group', withoutTwin(groupid));
    return (
      groupNamed(transaction.tables, name, GroupType.template) ?? editors.templategroup.create(transaction, { name })
    );
  });
  return groups ? { ...input, groups } : input;
}

export const templateEditor: Editor = {
  ...editors.template,
  create: (transaction, input) => editors.template.create(transaction, withTwinsMade(transaction, input)),
  update: (transaction, id, input) => editors.template.update(transaction, id, withTwinsMade(transaction, input)),
};
