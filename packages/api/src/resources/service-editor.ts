import { type Access, type Editor, editors, type Input, type Transaction } from '@tocsin/config';
import { Forbidden, parseInput, Right, schema, UnknownObject, within } from '@tocsin/model';
import { rightOn } from '../rights.ts';

const serviceList = schema.idObjects('serviceid');

/** A right is passed down the tree, so whoever moves a service must neither gain nor lose one by it. */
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

  /** The parents that the user cannot see stay. */
  function checked(transaction: Transaction, input: Input, id = 0): Input {
    checkRelatives(transaction, input, 'children', Right.write);
    if (input.parents === undefined) return input;
    const hidden = transaction.tables.service
      .idsWhere('children', id)
      .filter((each) => rightOf(transaction, each) < Right.read);
    return { ...input, parents: [...checkRelatives(transaction, input, 'parents', Right.read), ...hidden] };
  }

  function keepingChildren(transaction: Transaction, id: number, edit: () => void): void {
    const { service } = transaction.tables;
    const { children } = service.get(id);
    transaction.inConsequence(edit);
    transaction.checkLater(`children of the service ${id}`, () => {
      const lost = children.find((each) => service.has(each) && rightOf(transaction, each) < Right.write);
      if (lost !== undefined)
        throw new Forbidden(`you would lose the right to write ${transaction.nameOf('service', lost)}`);
    });
  }

  return {
    create: (transaction, input) =>
      transaction.inConsequence(() => editors.service.create(transaction, checked(transaction, input))),
    update: (transaction, id, input) =>
      keepingChildren(transaction, id, () => editors.service.update(transaction, id, checked(transaction, input, id))),
    delete: (transaction, id) => keepingChildren(transaction, id, () => editors.service.delete(transaction, id)),
  };
}
