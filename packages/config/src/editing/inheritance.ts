import { InvalidInput } from '@tocsin/model';
import { Dependencies } from '../dependencies.ts';
import {
  ancestorsOf,
  anyTable,
  hostOfItem,
  hostsOf,
  isTemplate,
  itemsOf,
  type MultiHostKind,
  onHost,
  ownersOf,
  type Tables,
  usersOf,
} from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { checkInterfaceFor } from './interface.ts';
import { itemKeys } from './item-keys.ts';
import { valueMapOn } from './lookups.ts';

export type Inheriting = 'item' | MultiHostKind | Named;

/** The kinds that are known by their name within a host or a rule. */
type Named = 'httptest' | 'hostprototype';

const SPANNING: readonly MultiHostKind[] = ['trigger', 'graph'];

/** Gives a host all that the templates have which it now lists. */
export function link(transaction: Transaction, hostid: number, templateids: readonly number[]): void {
  const { tables } = transaction;
  for (const templateid of templateids) {
    const name = transaction.nameOf('host', templateid);
    if (!isTemplate(tables.host.get(templateid))) throw new InvalidInput(`${name} is not a template`);
    if (templateid === hostid || ancestorsOf(tables, templateid).includes(hostid)) {
      throw new InvalidInput(`linking ${name} would make a template its own ancestor`);
    }
    const itemids = tables.item.idsWhere('hostid', templateid);
    for (const itemid of itemids) inheritItem(transaction, itemid, hostid);
    for (const id of tables.httptest.idsWhere('hostid', templateid)) inheritNamed(transaction, 'httptest', id, hostid);
    for (const id of hostPrototypesOf(tables, itemids)) inheritNamed(transaction, 'hostprototype', id, hostid);
  }
  for (const kind of SPANNING) {
    for (const id of new Set(templateids.flatMap((templateid) => onHost(tables, kind, templateid))))
      inheritSpanning(transaction, kind, id, hostid);
  }
}

/** Makes what a host has from a template its own, or with `clear` deletes it. */
export function unlink(transaction: Transaction, hostid: number, templateid: number, clear: boolean): void {
  const { tables } = transaction;
  const itemids = tables.item.idsWhere('hostid', hostid);
  const dependencies = new Dependencies(tables);
  const owned: [Inheriting, readonly number[]][] = [
    ...SPANNING.map((kind): [Inheriting, number[]] => [kind, usersOf(tables, kind, itemids)]),
    ['hostprototype', hostPrototypesOf(tables, itemids)],
    ['httptest', tables.httptest.idsWhere('hostid', hostid)],
    ['item', itemids],
  ];
  for (const [kind, ids] of owned) {
    const copies = ids.filter((id) =>
      ownersOf(tables, kind, tables[kind].stored(id)?.templateid as number).includes(templateid),
    );
    const freed = (clear ? [] : copies).map((id) => {
      const row = tables[kind].get(id);
      const ownMap = 'valuemapid' in row && { valuemapid: valueMapOn(transaction, hostid, row.valuemapid) };
      return {
        ...row,
        ...ownMap,
        ...(kind === 'trigger' && { dependencies: dependencies.of(id) }),
        templateid: 0,
        uuid: '',
      };
    });
    for (const row of freed) transaction.put(kind, row.id, row);
    if (clear) for (const id of copies) transaction.delete(kind, id);
  }
}

function hostPrototypesOf({ hostprototype }: Tables, ruleids: readonly number[]): number[] {
  return ruleids.flatMap((ruleid) => hostprototype.idsWhere('ruleid', ruleid));
}

/** Gives the hosts of a template a row that is new on it. */
export function passOn(transaction: Transaction, kind: 'item' | Named, id: number): void {
  const { tables } = transaction;
  for (const heir of tables.host.idsWhere('templates', ownersOf(tables, kind, id)[0])) {
    if (kind === 'item') inheritItem(transaction, id, heir);
    else inheritNamed(transaction, kind, id, heir);
  }
}

/** An item that the host already has under that key is adopted, and so keeps its id and history. */
export function inheritItem(transaction: Transaction, parent: number, hostid: number): number {
  const { item } = transaction.tables;
  const definition = item.definition(parent);
  const keys = itemKeys(transaction);
  const [master, rule] = [item.field(parent, 'master_itemid'), item.field(parent, 'ruleid')];
  const ruleid = rule && inheritItem(transaction, rule, hostid);
  let itemid = keys.find(hostid, definition.key_, ruleid);
  const source = itemid === undefined ? 0 : item.field(itemid, 'templateid');
  if (source === parent) return itemid!;
  if (source !== 0 || (itemid !== undefined && item.field(itemid, 'flags') !== definition.flags)) {
    const rival =
      source === 0
        ? 'as another kind of item'
        : `from ${transaction.nameOf('host', hostOfItem(transaction.tables, source))}`;
    throw new InvalidInput(`${transaction.nameOf('host', hostid)} has the key "${definition.key_}" already, ${rival}`);
  }
  checkInterfaceFor(transaction, hostid, definition);
  const copy = {
    hostid,
    templateid: parent,
    ...(master !== 0 && { master_itemid: inheritItem(transaction, master, hostid) }),
    ...(rule !== 0 && { ruleid }),
  };
  if (itemid === undefined) keys.note(hostid, definition.key_, (itemid = transaction.insert('item', copy)));
  else transaction.put('item', itemid, { id: itemid, ...copy });
  passOn(transaction, 'item', itemid);
  return itemid;
}

function inheritNamed(transaction: Transaction, kind: Named, parent: number, hostid: number): void {
  const { httptest, hostprototype } = transaction.tables;
  const place =
    kind === 'httptest'
      ? { hostid }
      : { ruleid: inheritItem(transaction, hostprototype.field(parent, 'ruleid'), hostid) };
  const twin =
    kind === 'httptest'
      ? httptest.where('hostid', hostid).find(({ name }) => name === httptest.field(parent, 'name'))
      : hostprototype.where('ruleid', place.ruleid).find(({ host }) => host === hostprototype.field(parent, 'host'));
  passOn(transaction, kind, adopt(transaction, kind, twin?.id, { ...place, templateid: parent }));
}

function adopt(transaction: Transaction, kind: Inheriting, twin: number | undefined, copy: object): number {
  if (twin === undefined) return transaction.insert(kind, copy);
  transaction.put(kind, twin, { id: twin, ...copy });
  return twin;
}

/** Brings the copies of a trigger or graph in line with its items, which also decide who gets a copy. */
export function passSpanningOn(transaction: Transaction, kind: MultiHostKind, id: number): void {
  const { tables } = transaction;
  const heirs = new Set(hostsOf(tables, kind, id).flatMap((hostid) => tables.host.idsWhere('templates', hostid)));
  transaction.inConsequence(() => {
    for (const copy of tables[kind].idsWhere('templateid', id)) {
      const hostid = hostsOf(tables, kind, copy)[0]!;
      if (!heirs.delete(hostid)) transaction.delete(kind, copy);
      else if (transaction.update(kind, copy, { items: itemsOn(transaction, kind, id, hostid) }).items)
        passSpanningOn(transaction, kind, copy);
    }
  });
  for (const heir of heirs) inheritSpanning(transaction, kind, id, heir);
}

function inheritSpanning(transaction: Transaction, kind: MultiHostKind, parent: number, hostid: number): void {
  const copy = { templateid: parent, items: itemsOn(transaction, kind, parent, hostid) };
  passSpanningOn(
    transaction,
    kind,
    adopt(transaction, kind, findTwin(transaction.tables, kind, parent, copy.items), copy),
  );
}

/** Another trigger on these items with the same name and expressions, or another graph of them with the same name. */
export function findTwin(
  tables: Tables,
  kind: MultiHostKind,
  model: number,
  items: readonly number[],
): number | undefined {
  const names = kind === 'graph' ? ['name'] : ['description', 'expression', 'recovery_expression'];
  const table = anyTable(tables, kind);
  return table
    .idsWhere('items', items.find(Boolean))
    .find(
      (id) =>
        id !== model &&
        names.every((name) => table.field(id, name) === table.field(model, name)) &&
        (kind === 'graph' || itemsOf(tables, kind, id).join() === items.join()),
    );
}

function itemsOn(transaction: Transaction, kind: MultiHostKind, id: number, hostid: number): number[] {
  const { item } = transaction.tables;
  return (transaction.tables[kind].stored(id)!.items as number[]).map((parent) => {
    const copy =
      parent &&
      itemKeys(transaction)
        .all(hostid, item.field(parent, 'key_'))
        .find((each) => item.field(each, 'templateid') === parent);
    if (copy !== undefined) return copy;
    const [host, template] = [hostid, item.field(parent, 'hostid')].map((each) => transaction.nameOf('host', each));
    throw new InvalidInput(`${transaction.nameOf(kind, id)} needs ${host} to link ${template} as well`);
  });
}
