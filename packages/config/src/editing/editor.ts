import { entities, type Entity, InvalidInput, type Kind, parseInput, schema, type Values, within } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { z } from 'zod';
import { anyTable } from '../tables.ts';
import type { Transaction } from '../transaction.ts';

/** One object as a client writes it. */
export type Input = Readonly<Record<string, unknown>>;

/**
 * The rules for changing objects of one kind. `update` and `delete` get ids that exist. Use
 * `callPausably` where an edit may reach many rows.
 */
export interface Editor {
  readonly create: (transaction: Transaction, input: Input) => number;
  readonly update: (transaction: Transaction, id: number, input: Input) => void;
  readonly delete: (transaction: Transaction, id: number) => void;
}

export const inputList = schema.list(z.record(z.string(), z.unknown(), 'must be an object'));

export function parseValues<K extends Kind>(kind: K, input: Input): Values<K> {
  return (entities[kind] as Entity).parsePatch(input) as Values<K>;
}

/** An editor that writes the row as given, and then validates it with `check`. */
export function basicEditor(kind: Kind, check: (transaction: Transaction, id: number) => void = () => {}): Editor {
  return editorWithExtraFields(kind, [], check);
}

/** An editor whose input has `extra` fields that the entity lacks. `afterWrite` handles those. */
export function editorWithExtraFields(
  kind: Kind,
  extra: readonly string[],
  afterWrite: (transaction: Transaction, id: number, input: Input) => void,
): Editor {
  const read = (input: Input): Values<Kind> =>
    parseValues(kind, Object.fromEntries(Object.entries(input).filter(([name]) => !extra.includes(name))));
  return {
    create(transaction, input) {
      const id = transaction.create(kind, read(input));
      afterWrite(transaction, id, input);
      return id;
    },
    update(transaction, id, input) {
      transaction.update(kind, id, read(input));
      afterWrite(transaction, id, input);
    },
    delete: (transaction, id) => transaction.delete(kind, id),
  };
}

/** Writes a relation from its other end: exactly the given rows get `id` in their `field`. */
export function setMembers(
  transaction: Transaction,
  kind: 'user' | 'service',
  field: string,
  id: number,
  name: string,
  given: unknown,
): void {
  if (given === undefined) return;
  const table = anyTable(transaction.tables, kind);
  const wanted = within(name, () =>
    parseInput(schema.idObjects(`${kind}id`), given).map((memberId) => transaction.require(kind, memberId).id),
  );
  for (const member of new Set([...table.idsWhere(field, id), ...wanted])) {
    const listed = table.field(member, field) as number[];
    if (listed.includes(id) !== wanted.includes(member))
      transaction.update(kind, member, {
        [field]: wanted.includes(member) ? [...listed, id] : listed.filter((listedId) => listedId !== id),
      });
  }
}

/** The rows of one kind that a host owns, such as its macros. */
export interface OwnedList {
  readonly editor: Editor;
  readonly idName: string;
  readonly existing: readonly number[];
  /** Finds the existing row for an input that has no id. */
  readonly match?: (input: Input) => number | undefined;
}

/** Replaces the rows that a host owns with a list. Rows that stay keep their ids. */
export function* replaceOwned(transaction: Transaction, hostid: number, list: unknown, owned: OwnedList): Pausable {
  const { editor, idName, match } = owned;
  const existing = new Set(owned.existing);
  const inputs = parseInput(inputList, list);
  const explicitIds = new Set(inputs.map((input) => Number(input[idName])));
  const matchUnclaimed = (input: Input): number | undefined => {
    const id = match?.(input);
    return id !== undefined && explicitIds.has(id) ? undefined : id;
  };
  const wanted = inputs.map(({ [idName]: given, ...input }, index) =>
    within(index, () => {
      const id = given === undefined ? matchUnclaimed(input) : parseInput(schema.id, given);
      return { id: id !== undefined && existing.has(id) ? id : undefined, input: { ...input, hostid } };
    }),
  );
  const kept = wanted.flatMap(({ id }) => id ?? []);
  const keptIds = new Set(kept);
  if (keptIds.size < kept.length) throw new InvalidInput('contains the same entry twice');
  for (const id of existing) if (!keptIds.has(id)) editor.delete(transaction, id);
  for (const [index, { id, input }] of wanted.entries()) {
    within(index, () => (id ? editor.update(transaction, id, input) : editor.create(transaction, input)));
    yield;
  }
}
