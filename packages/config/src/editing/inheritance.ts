import { entities, type Entity, InvalidInput, type Values } from '@tocsin/model';
import { ancestorsOf, copiesOf, hostOfItem, hostsOfTrigger, isTemplate, triggersOfHost } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { checkInterfaceFor } from './interface.ts';
import { itemKeys } from './item-keys.ts';
import { valueMapOn } from './lookups.ts';

type Inheriting = 'item' | 'trigger';

/** Gives a host the items and triggers of templates that it now lists. */
export function link(transaction: Transaction, hostid: number, templateids: readonly number[]): void {
  const { tables } = transaction;
  for (const templateid of templateids) {
    const name = transaction.nameOf('host', templateid);
    if (!isTemplate(tables.host.get(templateid))) throw new InvalidInput(`${name} is not a template`);
    if (templateid === hostid || ancestorsOf(tables, templateid).includes(hostid)) {
      throw new InvalidInput(`linking ${name} would make a template its own ancestor`);
    }
    for (const itemid of tables.item.idsWhere('hostid', templateid)) inheritItem(transaction, itemid, hostid);
  }
  for (const triggerid of new Set(templateids.flatMap((templateid) => triggersOfHost(tables, templateid)))) {
    inheritTrigger(transaction, triggerid, hostid);
  }
}

/** Makes what a host has from a template its own, or with `clear` deletes it. */
export function unlink(transaction: Transaction, hostid: number, templateid: number, clear: boolean): void {
  const { tables } = transaction;
  const release = (kind: Inheriting, ids: readonly number[], isFromTemplate: (parent: number) => boolean): void => {
    for (const id of ids) {
      const row = tables[kind].find(id);
      if (!row?.templateid || !isFromTemplate(row.templateid)) continue;
      if (clear) transaction.delete(kind, id);
      else {
        const ownMap = 'valuemapid' in row && { valuemapid: valueMapOn(transaction, hostid, row.valuemapid) };
        transaction.put(kind, id, { ...row, ...ownMap, templateid: 0, uuid: '' });
      }
    }
  };
  release('trigger', triggersOfHost(tables, hostid), (parent) => hostsOfTrigger(tables, parent).includes(templateid));
  release('item', tables.item.idsWhere('hostid', hostid), (parent) => hostOfItem(tables, parent) === templateid);
}

export function passItemOn(transaction: Transaction, itemid: number): void {
  const { tables } = transaction;
  for (const heir of tables.host.idsWhere('templates', hostOfItem(tables, itemid)))
    inheritItem(transaction, itemid, heir);
}

/** An item that the host already has under that key is adopted, and so keeps its id and history. */
function inheritItem(transaction: Transaction, parent: number, hostid: number): number {
  const { item } = transaction.tables;
  const definition = item.definition(parent);
  const keys = itemKeys(transaction);
  let itemid = keys.find(hostid, definition.key_);
  const source = itemid === undefined ? 0 : item.field(itemid, 'templateid');
  if (source === parent) return itemid!;
  if (source !== 0) {
    const rival = transaction.nameOf('host', hostOfItem(transaction.tables, source));
    throw new InvalidInput(
      `${transaction.nameOf('host', hostid)} inherits the item "${definition.key_}" from ${rival} already`,
    );
  }
  checkInterfaceFor(transaction, hostid, definition);
  const master = item.field(parent, 'master_itemid');
  const copy = {
    hostid,
    templateid: parent,
    ...(master !== 0 && { master_itemid: inheritItem(transaction, master, hostid) }),
  };
  if (itemid === undefined) keys.note(hostid, definition.key_, (itemid = transaction.insert('item', copy)));
  else transaction.put('item', itemid, { id: itemid, ...copy });
  passItemOn(transaction, itemid);
  return itemid;
}

/** Brings the copies of a trigger in line with its items, which also decide who gets a copy. */
export function passTriggerOn(transaction: Transaction, triggerid: number): void {
  const { tables } = transaction;
  const heirs = new Set(hostsOfTrigger(tables, triggerid).flatMap((id) => tables.host.idsWhere('templates', id)));
  for (const copy of tables.trigger.idsWhere('templateid', triggerid)) {
    const hostid = hostsOfTrigger(tables, copy)[0]!;
    if (!heirs.delete(hostid)) transaction.delete('trigger', copy);
    else if (transaction.update('trigger', copy, { items: itemsOn(transaction, triggerid, hostid) }).items) {
      passTriggerOn(transaction, copy);
    }
  }
  for (const heir of heirs) inheritTrigger(transaction, triggerid, heir);
}

function inheritTrigger(transaction: Transaction, parent: number, hostid: number): void {
  const { trigger } = transaction.tables;
  const copy = { templateid: parent, items: itemsOn(transaction, parent, hostid) };
  let triggerid = findTwin(transaction, { ...trigger.definition(parent), ...copy }, 0);
  if (triggerid === undefined) triggerid = transaction.insert('trigger', copy);
  else transaction.put('trigger', triggerid, { id: triggerid, ...copy });
  passTriggerOn(transaction, triggerid);
}

/** Another trigger with the same name and expression. */
export function findTwin({ tables }: Transaction, wanted: Values<'trigger'>, except: number): number | undefined {
  return tables.trigger.idsWhere('items', wanted.items![0]).find((id) => {
    const { description, expression, recovery_expression: recovery } = tables.trigger.definition(id);
    const isAlike =
      description === wanted.description && expression === wanted.expression && recovery === wanted.recovery_expression;
    return id !== except && isAlike && tables.trigger.field(id, 'items').join() === wanted.items!.join();
  });
}

function itemsOn(transaction: Transaction, triggerid: number, hostid: number): number[] {
  const { item, trigger } = transaction.tables;
  return trigger.field(triggerid, 'items').map((parent) => {
    const copy = itemKeys(transaction).find(hostid, item.field(parent, 'key_'));
    if (copy !== undefined && item.field(copy, 'templateid') === parent) return copy;
    const [host, template] = [hostid, item.field(parent, 'hostid')].map((id) => transaction.nameOf('host', id));
    throw new InvalidInput(`${transaction.nameOf('trigger', triggerid)} needs ${host} to link ${template} as well`);
  });
}

/** Of a patch for an inherited row, the part that a copy may have its own values for. The rest is ignored. */
export function overridable<K extends Inheriting>(kind: K, values: Values<K>): Values<K> {
  const { fields } = entities[kind] as Entity;
  return Object.fromEntries(Object.entries(values).filter(([name]) => fields[name]!.overridable)) as Values<K>;
}

/** A template's edit reaches every copy, also one that had its own value for the edited field. */
export function resetOverrides<K extends Inheriting>(
  transaction: Transaction,
  kind: K,
  id: number,
  changed: Values<K>,
): void {
  const names = Object.keys(overridable(kind, changed));
  if (names.length === 0) return;
  for (const copy of copiesOf(transaction.tables[kind], id)) {
    const fields = Object.entries(transaction.tables[kind].stored(copy)!);
    const kept = fields.filter(([name]) => !names.includes(name));
    if (kept.length < fields.length) transaction.put(kind, copy, { id: copy, ...Object.fromEntries(kept) });
  }
}



export function deleteUnlessInherited(transaction: Transaction, kind: Inheriting, id: number): void {
  if (transaction.tables[kind].stored(id)?.templateid) {
    throw new InvalidInput(
      `${transaction.nameOf(kind, id)} comes from a template; delete it there, or unlink the template`,
    );
  }
  transaction.delete(kind, id);
}
