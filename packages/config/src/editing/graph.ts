import { type Graph, graphLine, InvalidInput, linesOf, parseInput, schema, type Values, within } from '@tocsin/model';
import { z } from 'zod';
import { copiesOf, hostsOf, isTemplate, onHost } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, type Input, parseValues, plainEditor } from './editor.ts';
import { passSpanningOn } from './inheritance.ts';
import { deleteUnlessInherited, permitted, updateFamily } from './overriding.ts';
import { checkItemsOf } from './trigger.ts';

const drawing = z.object({
  gitems: schema.filledList(graphLine).optional(),
  ymin_itemid: schema.id.optional(),
  ymax_itemid: schema.id.optional(),
});

/** For graphs or their prototypes, as `flags` says. */
export function graphEditor(flags: number): Editor {
  function read(
    transaction: Transaction,
    { gitems, ymin_itemid, ymax_itemid, ...input }: Input,
    before?: Graph,
  ): Values<'graph'> {
    const values = parseValues('graph', input);
    const given = parseInput(drawing, { gitems, ymin_itemid, ymax_itemid });
    const lines = given.gitems ?? (before && linesOf(before));
    if (!lines) throw new InvalidInput('the field "gitems" is required');
    const limits = [given.ymin_itemid ?? before?.items.at(-2) ?? 0, given.ymax_itemid ?? before?.items.at(-1) ?? 0];
    const items = [...lines.map(({ itemid }) => itemid), ...limits];
    within('gitems', () =>
      checkItemsOf(
        transaction.tables,
        items.filter((id, place) => id !== 0 || place < lines.length).map((id) => transaction.require('item', id).id),
        flags,
      ),
    );
    return { ...values, items, lines: lines.map(({ itemid: _, ...line }) => line) };
  }

  function finish(transaction: Transaction, id: number): void {
    const { tables } = transaction;
    const { name } = tables.graph.get(id);
    for (const hostid of hostsOf(tables, 'graph', id)) {
      if (
        !onHost(tables, 'graph', hostid).some(
          (other) =>
            other !== id && tables.graph.field(other, 'name') === name && tables.graph.field(other, 'flags') === flags,
        )
      )
        continue;
      throw new InvalidInput(`${transaction.nameOf('host', hostid)} has a graph "${name}" already`, ['name']);
    }
    passSpanningOn(transaction, 'graph', id);
  }

  return {
    create(transaction, input) {
      const id = transaction.create('graph', { ...read(transaction, input), flags });
      finish(transaction, id);
      return id;
    },
    update(transaction, id, input) {
      const { graph } = transaction.tables;
      const before = graph.get(id);
      const values = permitted(transaction, 'graph', id, read(transaction, input, before));
      // A list of lines fits only its own list of items.
      for (const child of values.items && values.items.join() !== before.items.join()
        ? [id, ...copiesOf(graph, id)].flatMap((each) => graph.idsWhere('prototypeid', each))
        : []) {
        transaction.put('graph', child, { lines: before.lines, ...graph.stored(child)! });
      }
      if (Object.keys(updateFamily(transaction, 'graph', id, values)).length > 0) finish(transaction, id);
    },
    delete: (transaction, id) => deleteUnlessInherited(transaction, 'graph', id),
  };
}

export const dashboardEditor: Editor = plainEditor('dashboard', (transaction, id) => {
  const { hostid, name } = transaction.tables.dashboard.get(id);
  if (!isTemplate(transaction.tables.host.get(hostid))) throw new InvalidInput('only a template has dashboards');
  if (transaction.tables.dashboard.where('hostid', hostid).some((other) => other.id !== id && other.name === name)) {
    throw new InvalidInput(`${transaction.nameOf('host', hostid)} has a dashboard "${name}" already`, ['name']);
  }
});
