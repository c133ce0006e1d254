import { GroupType, InvalidInput } from '@tocsin/model';
import type { Transaction } from '../transaction.ts';
import { type Editor, parseValues, plainEditor } from './editor.ts';

function checkName(transaction: Transaction, id: number): void {
  const { group } = transaction.tables;
  const { name, type } = group.get(id);
  if (group.where('name', name).some((other) => other.id !== id && other.type === type)) {
    throw new InvalidInput(`the name ${JSON.stringify(name)} is taken`, ['name']);
  }
}

export function requireGroup(transaction: Transaction, hostid: number): void {
  transaction.checkLater(`groups of ${hostid}`, () => {
    if (transaction.tables.host.find(hostid)?.groups.length !== 0) return;
    throw new InvalidInput(`${transaction.nameOf('host', hostid)} must be in at least one group`);
  });
}

function groupEditor(type: (typeof GroupType)[keyof typeof GroupType]): Editor {
  return {
    ...plainEditor('group', checkName),
    create(transaction, input) {
      const id = transaction.create('group', { ...parseValues('group', input), type });
      checkName(transaction, id);
      return id;
    },
    delete(transaction, id) {
      for (const hostid of transaction.tables.host.idsWhere('groups', id)) requireGroup(transaction, hostid);
      transaction.delete('group', id);
    },
  };
}

export const hostGroupEditor = groupEditor(GroupType.host);
export const templateGroupEditor = groupEditor(GroupType.template);
