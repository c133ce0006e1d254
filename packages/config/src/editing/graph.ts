import { type Graph, graphLine, InvalidInput, linesOf, parseInput, schema, type Values, within } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { z } from 'zod';
import { withPausableForm } from '../pausable-edits.ts';
import { copiesOf, hostsOf, idsOnHost } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, type Input, parseValues } from './editor.ts';
import { propagateMultiHost } from './inheritance.ts';
import { deleteUnlessInherited, permittedChanges, updateWithCopies } from './overrides.ts';
import { checkItemsOf } from './trigger.ts';

const graphItemsInput = z.object({
  gitems: schema.nonEmptyList(graphLine).optional(),
  ymin_itemid: schema.id.optional(),
  ymax_itemid: schema.id.optional(),
});

/** The editor of graphs or graph prototypes, depending on `flags`. */
export function graphEditor(flags: number): Editor {
  function read(
    transaction: Transaction,
    { gitems, ymin_itemid, ymax_itemid, ...input }: Input,
    before?: Graph,
  ): Values<'graph'> {
    const values = parseValues('graph', input);
    const given = parseInput(graphItemsInput, { gitems, ymin_itemid, ymax_itemid });
    const lines = given.gitems ?? (before && linesOf(before));
    if (!lines) throw new InvalidInput('the field "gitems" is required');
    const axisItemids = [
      given.ymin_itemid ?? before?.items.at(-2) ?? 0,
      given.ymax_itemid ?? before?.items.at(-1) ?? 0,
    ];
    const items = [...lines.map(({ itemid }) => itemid), ...axisItemids];
    within('gitems', () =>
      checkItemsOf(
        transaction.tables,
        items.filter((id, index) => id !== 0 || index < lines.length).map((id) => transaction.require('item', id).id),
        flags,
      ),
    );
    return { ...values, items, lines: lines.map(({ itemid: _, ...line }) => line) };
  }

  function* afterWrite(transaction: Transaction, id: number): Pausable {
    const { tables } = transaction;
    const { name } = tables.graph.get(id);
    const hasSameName = (other: number): boolean =>
      other !== id && tables.graph.field(other, 'name') === name && tables.graph.field(other, 'flags') === flags;
    for (const hostid of hostsOf(tables, 'graph', id)) {
      if (idsOnHost(tables, 'graph', hostid).some(hasSameName))
        throw new InvalidInput(`${transaction.nameOf('host', hostid)} has a graph "${name}" already`, ['name']);
    }
    yield* propagateMultiHost(transaction, 'graph', id);
  }

  return {
    create: withPausableForm(function* (transaction, input) {
      const id = transaction.create('graph', { ...read(transaction, input), flags });
      yield* afterWrite(transaction, id);
      return id;
    }),
    update: withPausableForm(function* (transaction, id, input) {
      const { graph } = transaction.tables;
      const before = graph.get(id);
      const values = permittedChanges(transaction, 'graph', id, read(transaction, input, before));
      // Lines are matched to items by position, so discovered graphs keep the old lines until their rule next runs.
      if (values.items && values.items.join() !== before.items.join()) {
        const discovered = [id, ...copiesOf(graph, id)].flatMap((prototypeid) =>
          graph.idsWhere('prototypeid', prototypeid),
        );
        for (const graphid of discovered) {
          transaction.put('graph', graphid, { lines: before.lines, ...graph.stored(graphid)! });
          yield;
        }
      }
      if (Object.keys(yield* updateWithCopies(transaction, 'graph', id, values)).length > 0)
        yield* afterWrite(transaction, id);
    }),
    delete: withPausableForm((transaction, id) => deleteUnlessInherited(transaction, 'graph', id)),
  };
}
