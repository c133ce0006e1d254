import { check, convertAggregate } from '@tocsin/expression';
import { everRuns, InvalidInput, isNumeric, isScheduled, type Item, ItemType, parseSchedule, type Values } from '@tocsin/model';
import { stepFault } from '@tocsin/preprocessing';
import { copiesOf, hostOfItem } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, type Input, parseValues } from './editor.ts';
import { inField } from './expressions.ts';
import { deleteUnlessInherited, overridable, passItemOn, resetOverrides } from './inheritance.ts';
import { checkInterfaceFor } from './interface.ts';
import { itemKeys } from './item-keys.ts';

const MAX_DEPENDENCY_DEPTH = 3;
/** The type of item that calculated items replaced in Zabbix 5.4. */
const AGGREGATE = 8;

export const itemEditor: Editor = {
  create(transaction, input) {
    const values = readValues(transaction, input);
    if (values.hostid !== undefined && values.key_ !== undefined)
      checkKeyIsFree(transaction, values.hostid, values.key_);
    const item = transaction.tables.item.get(transaction.create('item', values));
    itemKeys(transaction).note(item.hostid, item.key_, item.id);
    checkItem(transaction, item);
    passItemOn(transaction, item.id);
    return item.id;
  },

  update(transaction, id, input) {
    const { tables } = transaction;
    const before = tables.item.get(id);
    const given = readValues(transaction, input, before);
    const values = before.templateid === 0 ? given : overridable('item', given);
    const family = [id, ...copiesOf(tables.item, id)].map((itemid) => ({
      itemid,
      hostid: hostOfItem(tables, itemid),
    }));
    const newKey = values.key_ === before.key_ ? undefined : values.key_;
    if (newKey !== undefined) for (const { hostid } of family) checkKeyIsFree(transaction, hostid, newKey);

    const changed = transaction.update('item', id, values);
    const item = tables.item.get(id);
    checkItem(transaction, item);
    resetOverrides(transaction, 'item', id, changed);
    for (const { itemid, hostid } of family) {
      if (newKey !== undefined) itemKeys(transaction).note(hostid, newKey, itemid);
      if (changed.type !== undefined)
        checkInterfaceFor(transaction, hostid, item, tables.item.field(itemid, 'interfaceid'));
      if (changed.master_itemid === undefined || itemid === id) continue;
      const master =
        item.master_itemid && itemKeys(transaction).find(hostid, tables.item.field(item.master_itemid, 'key_'));
      transaction.update('item', itemid, { master_itemid: master });
    }
  },

  delete: (transaction, id) => deleteUnlessInherited(transaction, 'item', id),
};

/** Parses the input, and settles the fields that follow from others. */
function readValues({ tables }: Transaction, input: Input, before?: Item): Values<'item'> {
  const values = parseValues('item', Number(input.type) === AGGREGATE ? asCalculated(input) : input);
  const { type, value_type: valueType, hostid } = { ...before, ...values };
  const chosen = tables.hostinterface.find(values.interfaceid ?? 0);
  return {
    ...values,
    ...(chosen?.main === 1 && chosen.hostid === hostid && { interfaceid: 0 }),
    ...(valueType !== undefined && !isNumeric(valueType) && { trends: '0' }),
    ...(type !== undefined && !isScheduled(type) && { delay: '0' }),
    ...(type !== ItemType.dependent && { master_itemid: 0 }),
  };
}

function asCalculated(input: Input): Input {
  const { key_: key = '' } = parseValues('item', { key_: input.key_ });
  const params = key && convertAggregate(key);
  if (!params) throw new InvalidInput('must be like grpsum["group","key",last] for an aggregate item', ['key_']);
  return { ...input, type: ItemType.calculated, params };
}

function checkKeyIsFree(transaction: Transaction, hostid: number, key: string): void {
  if (itemKeys(transaction).find(hostid, key) === undefined) return;
  throw new InvalidInput(`${transaction.nameOf('host', hostid)} has an item "${key}" already`, ['key_']);
}

function checkItem(transaction: Transaction, item: Item): void {
  const schedule = parseSchedule(item.delay);
  if (isScheduled(item.type) && schedule && !everRuns(schedule)) {
    throw new InvalidInput('an item of this type needs an update interval, such as 1m', ['delay']);
  }
  item.preprocessing.forEach((step, index) => {
    const fault = stepFault(step);
    if (fault) throw new InvalidInput(fault, ['preprocessing', index]);
  });
  checkInterfaceFor(transaction, item.hostid, item, item.interfaceid);
  if (item.type === ItemType.calculated) inField('params', () => check(item.params, { of: 'formula' }));
  if (item.valuemapid !== 0 && item.templateid === 0 && transaction.tables.valuemap.get(item.valuemapid).hostid !== item.hostid) {
    throw new InvalidInput('must be a value map of the same host or template', ['valuemapid']);
  }
  if (item.type === ItemType.dependent) checkMasters(transaction, item);
}

function checkMasters(transaction: Transaction, item: Item): void {
  for (let depth = 0, link = item; link.type === ItemType.dependent; depth++) {
    link = transaction.require('item', link.master_itemid);
    const refuse = (reason: string): InvalidInput => new InvalidInput(reason, ['master_itemid']);
    if (link.hostid !== item.hostid) throw refuse('must be an item of the same host');
    if (link.id === item.id) throw refuse('would make the item depend on itself');
    if (depth === MAX_DEPENDENCY_DEPTH) throw refuse(`dependent items go at most ${MAX_DEPENDENCY_DEPTH} levels deep`);
  }
}
