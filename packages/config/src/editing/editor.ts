import { entities, type Entity, InvalidInput, type Kind, parseInput, schema, type Values, within } from '@tocsin/model';
import { z } from 'zod';
import type { Transaction } from '../transaction.ts';

/** One object as a client writes it. */
export type Input = Readonly<Record<string, unknown>>;

/** The rules for changing objects of one kind. `update` and `delete` get ids that exist. */
export interface Editor {
  create(transaction: Transaction, input: Input): number;
  update(transaction: Transaction, id: number, input: Input): void;
  delete(transaction: Transaction, id: number): void;
}

export const inputList = schema.list(z.record(z.string(), z.unknown(), 'must be an object'));

export function parseValues<K extends Kind>(kind: K, input: Input): Values<K> {
  return (entities[kind] as Entity).parsePatch(input) as Values<K>;
}

/** The editor of a kind whose rules need no more than a look at the row that was written. */
export function plainEditor(kind: Kind, check: (transaction: Transaction, id: number) => void = () => {}): Editor {
  return {
    create(transaction, input) {
      const id = transaction.create(kind, parseValues(kind, input));
      check(transaction, id);
      return id;
    },
    update(transaction, id, input) {
      transaction.update(kind, id, parseValues(kind, input));
      check(transaction, id);
    },
    delete: (transaction, id) => transaction.delete(kind, id),
  };
}

export interface OwnedList {
  readonly editor: Editor;
  readonly idName: string;
  readonly existing: readonly number[];
  /** Finds the row that an input without an id means. */
  readonly match?: (input: Input) => number | undefined;
}

/** Makes the rows that a host owns equal to a list, keeping the ids of those that stay. */
export function replaceOwned(transaction: Transaction, hostid: number, list: unknown, owned: OwnedList): void {
  const { editor, idName, existing, match } = owned;
  const wanted = parseInput(inputList, list).map(({ [idName]: given, ...input }, index) =>
    within(index, () => {
      const id = given === undefined ? match?.(input) : parseInput(schema.id, given);
      return { id: id !== undefined && existing.includes(id) ? id : undefined, input: { ...input, hostid } };
    }),
  );
  const kept = wanted.flatMap(({ id }) => id ?? []);
  if (new Set(kept).size < kept.length) throw new InvalidInput('holds the same entry twice');
  for (const id of existing) if (!kept.includes(id)) editor.delete(transaction, id);
  wanted.forEach(({ id, input }, index) =>
    within(index, () => (id ? editor.update(transaction, id, input) : editor.create(transaction, input))),
  );
}
