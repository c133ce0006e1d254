import { type Access, type Editor, editors, type Input, rightOn, type Transaction } from '@tocsin/config';
import { Forbidden, parseInput, Right, schema, UnknownObject, within } from '@tocsin/model';

const serviceList = schema.idObjects('serviceid');

/**
 * Edits services for one user. Rights are inherited down the tree, so moving a service must not change the user's
 * rights.
 */
export function serviceEditorFor(access: Access): Editor {
  const rightOf = ({ tables }: Transaction, id: number): number =>
    tables.service.has(id) ? rightOn(access, tables, 'service', id) : Right.deny;

  function checkRelatives(transaction: Transaction, input: Input, name: string, needed: number): number[] {
    return within(name, () =>
      parseInput(serviceList, input[name] ?? []).map((id) => {
        const right = rightOf(transaction, id);
        if (right < Right.read) throw new UnknownObject(`there is no service with the id ${id}`);
        if (right < needed) throw new Forbidden(`you may not write ${transaction.nameOf('service', id)}`);
        return id;
      }),
    );
  }

  /** Checks the rights on the given children and parents. Existing parents that the user cannot see are kept. */
  function checkedInput(transaction: Transaction, input: Input, id = 0): Input {
    checkRelatives(transaction, input, 'children', Right.write);
    if (input.parents === undefined) return input;
    const hidden = transaction.tables.service
      .idsWhere('children', id)
      .filter((parentid) => rightOf(transaction, parentid) < Right.read);
    return { ...input, parents: [...checkRelatives(transaction, input, 'parents', Right.read), ...hidden] };
  }

  /** Runs an edit, and refuses it if the user would lose the right to write a child of the service. */
  function editKeepingChildRights(transaction: Transaction, id: number, edit: () => void): void {
    const { service } = transaction.tables;
    const { children } = service.get(id);
    transaction.withoutAccessChecks(edit);
    transaction.deferCheck(`children of the service ${id}`, () => {
      const lost = children.find((childid) => service.has(childid) && rightOf(transaction, childid) < Right.write);
      if (lost !== undefined)
        throw new Forbidden(`you would lose the right to write ${transaction.nameOf('service', lost)}`);
    });
  }

  return {
    create: (transaction, input) =>
      transaction.withoutAccessChecks(() => editors.service.create(transaction, checkedInput(transaction, input))),
    update: (transaction, id, input) =>
      editKeepingChildRights(transaction, id, () =>
        editors.service.update(transaction, id, checkedInput(transaction, input, id)),
      ),
    delete: (transaction, id) => editKeepingChildRights(transaction, id, () => editors.service.delete(transaction, id)),
  };
}
