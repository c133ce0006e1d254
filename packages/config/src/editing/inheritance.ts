import { InvalidInput } from '@tocsin/model';
import { filterPausably, mapPausably, type Pausable } from '@tocsin/runtime';
import { TriggerDependencies } from '../trigger-dependencies.ts';
import {
  ancestorsOf,
  anyTable,
  hostOfItem,
  hostsOf,
  idsOnHost,
  idsUsingItems,
  isTemplate,
  itemsOf,
  type MultiHostKind,
  ownersOf,
  type Tables,
} from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { checkInterfaceFor } from './interface.ts';
import { itemKeys } from './item-keys.ts';
import { ensureValueMap } from './value-map.ts';

/** The kinds that a host inherits from its templates. */
export type InheritableKind = 'item' | MultiHostKind | NamedKind;

/** The kinds that are identified by their name within a host or a rule. */
type NamedKind = 'httptest' | 'hostprototype';

const MULTI_HOST_KINDS: readonly MultiHostKind[] = ['trigger', 'graph'];

/** Gives a host copies of the contents of its newly linked templates. */
export function* link(transaction: Transaction, hostid: number, templateids: readonly number[]): Pausable {
  const { tables } = transaction;
  for (const templateid of templateids) {
    const name = transaction.nameOf('host', templateid);
    if (!isTemplate(tables.host.get(templateid))) throw new InvalidInput(`${name} is not a template`);
    if (templateid === hostid || ancestorsOf(tables, templateid).includes(hostid)) {
      throw new InvalidInput(`linking ${name} would make a template its own ancestor`);
    }
    const itemids = tables.item.idsWhere('hostid', templateid);
    for (const itemid of itemids) yield* inheritItem(transaction, itemid, hostid);
    for (const id of tables.httptest.idsWhere('hostid', templateid))
      yield* inheritNamed(transaction, 'httptest', id, hostid);
    for (const id of hostPrototypesOf(tables, itemids)) yield* inheritNamed(transaction, 'hostprototype', id, hostid);
  }
  for (const kind of MULTI_HOST_KINDS) {
    for (const id of new Set(templateids.flatMap((templateid) => idsOnHost(tables, kind, templateid))))
      yield* inheritMultiHost(transaction, kind, id, hostid);
  }
}

/** Turns the objects inherited from a template into the host's own, or deletes them if `clear` is set. */
export function* unlink(transaction: Transaction, hostid: number, templateid: number, clear: boolean): Pausable {
  const { tables } = transaction;
  const itemids = tables.item.idsWhere('hostid', hostid);
  const dependencies = new TriggerDependencies(tables);
  const owned: [InheritableKind, readonly number[]][] = [
    ...MULTI_HOST_KINDS.map((kind): [InheritableKind, number[]] => [kind, idsUsingItems(tables, kind, itemids)]),
    ['hostprototype', hostPrototypesOf(tables, itemids)],
    ['httptest', tables.httptest.idsWhere('hostid', hostid)],
    ['item', itemids],
  ];
  for (const [kind, ids] of owned) {
    const copies = yield* filterPausably(ids, (id) =>
      ownersOf(tables, kind, tables[kind].stored(id)?.templateid as number).includes(templateid),
    );
    const unlinked = yield* mapPausably(clear ? [] : copies, (id) => {
      const row = tables[kind].get(id);
      const ownValueMap = 'valuemapid' in row && { valuemapid: ensureValueMap(transaction, hostid, row.valuemapid) };
      return {
        ...row,
        ...ownValueMap,
        ...(kind === 'trigger' && { dependencies: dependencies.of(id) }),
        templateid: 0,
        uuid: '',
      };
    });
    for (const row of unlinked) {
      transaction.put(kind, row.id, row);
      yield;
    }
    if (clear) for (const id of copies) yield* transaction.deletePausably(kind, id);
  }
}

function hostPrototypesOf({ hostprototype }: Tables, ruleids: readonly number[]): number[] {
  return ruleids.flatMap((ruleid) => hostprototype.idsWhere('ruleid', ruleid));
}

/** Copies a template's new row to the hosts and templates that link the template. */
export function* propagate(transaction: Transaction, kind: 'item' | NamedKind, id: number): Pausable {
  const { tables } = transaction;
  for (const childHostid of tables.host.idsWhere('templates', ownersOf(tables, kind, id)[0])) {
    if (kind === 'item') yield* inheritItem(transaction, id, childHostid);
    else yield* inheritNamed(transaction, kind, id, childHostid);
  }
}

/**
 * Gives a host its copy of a template's item. An existing item with that key becomes the copy, and keeps its id and
 * history.
 */
export function* inheritItem(transaction: Transaction, parent: number, hostid: number): Pausable<number> {
  yield;
  const { item } = transaction.tables;
  const definition = item.definition(parent);
  const keys = itemKeys(transaction);
  const master = item.field(parent, 'master_itemid');
  const rule = item.field(parent, 'ruleid');
  const ruleid = rule && (yield* inheritItem(transaction, rule, hostid));
  let itemid = keys.find(hostid, definition.key_, ruleid);
  const source = itemid === undefined ? 0 : item.field(itemid, 'templateid');
  if (source === parent) return itemid!;
  if (source !== 0 || (itemid !== undefined && item.field(itemid, 'flags') !== definition.flags)) {
    const conflict =
      source === 0
        ? 'as another kind of item'
        : `from ${transaction.nameOf('host', hostOfItem(transaction.tables, source))}`;
    throw new InvalidInput(
      `${transaction.nameOf('host', hostid)} has the key "${definition.key_}" already, ${conflict}`,
    );
  }
  checkInterfaceFor(transaction, hostid, definition);
  const copy = {
    hostid,
    templateid: parent,
    ...(master !== 0 && { master_itemid: yield* inheritItem(transaction, master, hostid) }),
    ...(rule !== 0 && { ruleid }),
  };
  if (itemid === undefined) {
    itemid = transaction.insert('item', copy);
    keys.add(hostid, definition.key_, itemid);
  } else {
    transaction.put('item', itemid, { id: itemid, ...copy });
  }
  yield* propagate(transaction, 'item', itemid);
  return itemid;
}

function* inheritNamed(transaction: Transaction, kind: NamedKind, parent: number, hostid: number): Pausable {
  yield;
  const { httptest, hostprototype } = transaction.tables;
  const owner =
    kind === 'httptest'
      ? { hostid }
      : { ruleid: yield* inheritItem(transaction, hostprototype.field(parent, 'ruleid'), hostid) };
  const duplicate =
    kind === 'httptest'
      ? httptest.where('hostid', hostid).find(({ name }) => name === httptest.field(parent, 'name'))
      : hostprototype.where('ruleid', owner.ruleid).find(({ host }) => host === hostprototype.field(parent, 'host'));
  yield* propagate(
    transaction,
    kind,
    insertOrReplace(transaction, kind, duplicate?.id, { ...owner, templateid: parent }),
  );
}

function insertOrReplace(
  transaction: Transaction,
  kind: InheritableKind,
  duplicate: number | undefined,
  copy: object,
): number {
  if (duplicate === undefined) return transaction.insert(kind, copy);
  transaction.put(kind, duplicate, { id: duplicate, ...copy });
  return duplicate;
}

/** Updates the copies of a trigger or graph after its items changed. The items also decide which hosts get a copy. */
export function* propagateMultiHost(transaction: Transaction, kind: MultiHostKind, id: number): Pausable {
  const { tables } = transaction;
  const childHostids = new Set(
    hostsOf(tables, kind, id).flatMap((hostid) => tables.host.idsWhere('templates', hostid)),
  );
  for (const copy of tables[kind].idsWhere('templateid', id)) {
    const hostid = hostsOf(tables, kind, copy)[0]!;
    yield* transaction.withoutAccessChecksPausably(
      childHostids.delete(hostid)
        ? updateCopy(transaction, kind, copy, hostid)
        : transaction.deletePausably(kind, copy),
    );
  }
  for (const childHostid of childHostids) yield* inheritMultiHost(transaction, kind, id, childHostid);
}

function* updateCopy(transaction: Transaction, kind: MultiHostKind, copy: number, hostid: number): Pausable {
  yield;
  const parent = transaction.tables[kind].stored(copy)!.templateid as number;
  if (transaction.update(kind, copy, { items: inheritedItemsOn(transaction, kind, parent, hostid) }).items)
    yield* propagateMultiHost(transaction, kind, copy);
}

function* inheritMultiHost(transaction: Transaction, kind: MultiHostKind, parent: number, hostid: number): Pausable {
  yield;
  const copy = { templateid: parent, items: inheritedItemsOn(transaction, kind, parent, hostid) };
  yield* propagateMultiHost(
    transaction,
    kind,
    insertOrReplace(transaction, kind, findDuplicate(transaction.tables, kind, parent, copy.items), copy),
  );
}

/** Finds another trigger on these items with the same name and expressions, or another graph with the same name. */
export function findDuplicate(
  tables: Tables,
  kind: MultiHostKind,
  referenceId: number,
  items: readonly number[],
): number | undefined {
  const names = kind === 'graph' ? ['name'] : ['description', 'expression', 'recovery_expression'];
  const table = anyTable(tables, kind);
  return table
    .idsWhere('items', items.find(Boolean))
    .find(
      (id) =>
        id !== referenceId &&
        names.every((name) => table.field(id, name) === table.field(referenceId, name)) &&
        (kind === 'graph' || itemsOf(tables, kind, id).join() === items.join()),
    );
}

function inheritedItemsOn(transaction: Transaction, kind: MultiHostKind, id: number, hostid: number): number[] {
  const { item } = transaction.tables;
  return (transaction.tables[kind].stored(id)!.items as number[]).map((parent) => {
    const copy =
      parent &&
      itemKeys(transaction)
        .findAll(hostid, item.field(parent, 'key_'))
        .find((itemid) => item.field(itemid, 'templateid') === parent);
    if (copy !== undefined) return copy;
    const [host, template] = [hostid, item.field(parent, 'hostid')].map((ownerid) =>
      transaction.nameOf('host', ownerid),
    );
    throw new InvalidInput(`${transaction.nameOf(kind, id)} needs ${host} to link ${template} as well`);
  });
}
