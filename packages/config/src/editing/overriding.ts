import { isDeepStrictEqual } from 'node:util';
import { entities, type Entity, Forbidden, InvalidInput, type Values } from '@tocsin/model';
import type { StoredRow, Table } from '../table.ts';
import { copiesOf } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import type { Inheriting } from './inheritance.ts';

function overridable<K extends Inheriting>(kind: K, values: Values<K>): Values<K> {
  const { fields } = entities[kind] as Entity;
  return Object.fromEntries(Object.entries(values).filter(([name]) => fields[name]!.overridable)) as Values<K>;
}

/** The part of a patch that a row may take. An inherited row ignores the rest, and a discovered one refuses it. */
export function permitted<K extends Inheriting>(
  transaction: Transaction,
  kind: K,
  id: number,
  values: Values<K>,
): Values<K> {
  const row = transaction.tables[kind].get(id) as StoredRow;
  if (!row.prototypeid) return row.templateid ? overridable(kind, values) : values;
  const stray = Object.entries(values).find(
    ([name, value]) => name !== 'status' && !isDeepStrictEqual(value, row[name]),
  );
  if (stray)
    throw new Forbidden(`${transaction.nameOf(kind, id)} was discovered; change its prototype instead`, [stray[0]]);
  return ('status' in values ? { status: values.status, isDisabledByRule: false } : {}) as Values<K>;
}

/**
 * Writes a patch. It reaches every copy, also one that had its own value for the field. What was discovered keeps its
 * status, and its value for a field that now needs the macros of a row, until its rule next runs.
 */
export function updateFamily<K extends Inheriting>(
  transaction: Transaction,
  kind: K,
  id: number,
  values: Values<K>,
): Values<K> {
  const table = transaction.tables[kind] as unknown as Table<StoredRow & { templateid: number }>;
  const before = table.get(id);
  const changed = transaction.update(kind, id, values);
  const [reset, withMacros] = [
    Object.keys(overridable(kind, changed)),
    Object.entries(changed).filter(([, value]) => JSON.stringify(value).includes('{#')),
  ];
  if (reset.length + withMacros.length === 0) return changed;
  for (const member of [id, ...copiesOf(table, id)]) {
    const fields = Object.entries(table.stored(member)!);
    const kept = fields.filter(([name]) => member === id || !reset.includes(name));
    if (kept.length < fields.length) transaction.put(kind, member, { id: member, ...Object.fromEntries(kept) });
    for (const child of withMacros.length > 0 && 'prototypeid' in before ? table.idsWhere('prototypeid', member) : []) {
      const frozen = withMacros.map(([name]) => [
        name === 'key_' ? 'formerKey' : name,
        (name === 'key_' && table.field(child, 'formerKey')) || before[name],
      ]);
      transaction.put(kind, child, { ...Object.fromEntries(frozen), ...table.stored(child)! });
    }
  }
  return changed;
}

export function deleteUnlessInherited(transaction: Transaction, kind: Inheriting, id: number): void {
  if (transaction.tables[kind].stored(id)?.templateid) {
    throw new InvalidInput(
      `${transaction.nameOf(kind, id)} comes from a template; delete it there, or unlink the template`,
    );
  }
  transaction.delete(kind, id);
}
