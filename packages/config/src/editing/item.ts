import { isDeepStrictEqual } from 'node:util';
import { check, convertAggregate } from '@tocsin/expression';
import {
  everRuns,
  InvalidInput,
  isDiscovered,
  isNumeric,
  isPrototype,
  isRule,
  isScheduled,
  type Item,
  ItemType,
  NEEDED_INTERFACE,
  parseSchedule,
  type PreprocessingStep,
  StepType,
  type Values,
  ValueType,
  within,
} from '@tocsin/model';
import { stepFault } from '@tocsin/preprocessing';
import { copiesOf, hostOfItem } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, type Input, parseValues } from './editor.ts';
import { inField } from './expressions.ts';
import { inheritItem, passOn } from './inheritance.ts';
import { checkInterfaceFor } from './interface.ts';
import { itemKeys } from './item-keys.ts';
import { deleteUnlessInherited, permitted, updateFamily } from './overriding.ts';

const MAX_DEPENDENCY_DEPTH = 10;
const NEEDED_FIELDS: Readonly<Partial<Record<ItemType, keyof Item>>> = {
  [ItemType.HTTP]: 'url',
  [ItemType.SNMP]: 'snmp_oid',
  [ItemType.script]: 'params',
};
/** The type of item that calculated items replaced in Zabbix 5.4. */
const AGGREGATE = 8;

/** For items, discovery rules or the prototypes of either, as `flags` says. */
export function itemEditor(flags: number): Editor {
  return {
    create(transaction, input) {
      const values = readValues(transaction, input, flags);
      if (isPrototype({ flags })) values.hostid ??= transaction.require('item', values.ruleid ?? 0).hostid;
      if (values.hostid && values.key_ !== undefined)
        checkKeyIsFree(
          transaction,
          within('hostid', () => transaction.require('host', values.hostid!)).id,
          values.key_,
          values.ruleid,
        );
      const item = transaction.tables.item.get(transaction.create('item', { ...values, flags }));
      itemKeys(transaction).note(item.hostid, item.key_, item.id);
      checkItem(transaction, item);
      passOn(transaction, 'item', item.id);
      return item.id;
    },
    update(transaction, id, input) {
      const { tables } = transaction;
      const before = tables.item.get(id);
      const values = permitted(transaction, 'item', id, readValues(transaction, input, flags, before));
      const family = [id, ...copiesOf(tables.item, id)].map((itemid) => ({
        itemid,
        hostid: hostOfItem(tables, itemid),
      }));
      const newKey = values.key_ === before.key_ ? undefined : values.key_;
      if (newKey !== undefined)
        for (const { itemid, hostid } of family)
          checkKeyIsFree(transaction, hostid, newKey, tables.item.field(itemid, 'ruleid'));
      const changed = updateFamily(transaction, 'item', id, values);
      const item = tables.item.get(id);
      if (!isDiscovered(item) && Object.keys(changed).length > 0) checkItem(transaction, item);
      for (const { itemid, hostid } of family) {
        if (newKey !== undefined) itemKeys(transaction).note(hostid, newKey, itemid);
        if (changed.type !== undefined)
          checkInterfaceFor(transaction, hostid, item, tables.item.field(itemid, 'interfaceid'));
      }
      for (const { itemid, hostid } of changed.master_itemid === undefined ? [] : family.slice(1)) {
        const master = tables.item.field(tables.item.field(itemid, 'templateid'), 'master_itemid');
        transaction.put('item', itemid, {
          ...tables.item.stored(itemid)!,
          master_itemid: master && inheritItem(transaction, master, hostid),
        });
      }
    },
    delete: (transaction, id) => deleteUnlessInherited(transaction, 'item', id),
  };
}

type Draft = { -readonly [Name in keyof Values<'item'>]: Values<'item'>[Name] };

/** Parses the input, and settles the fields that follow from others. */
function readValues({ tables }: Transaction, input: Input, flags: number, before?: Item): Draft {
  const values: Draft = parseValues('item', Number(input.type) === AGGREGATE ? asCalculated(input) : input);
  if (isRule({ flags })) Object.assign(values, { value_type: ValueType.text, history: '0' });
  const { type, value_type: valueType, hostid } = { ...before, ...values };
  const chosen = tables.hostinterface.find(values.interfaceid ?? 0);
  if (chosen?.main === 1 && chosen.hostid === hostid && type !== undefined && NEEDED_INTERFACE[type])
    values.interfaceid = 0;
  if (valueType !== undefined && !isNumeric(valueType)) values.trends = '0';
  if (type !== undefined && !isScheduled(type)) values.delay = '0';
  if (type !== ItemType.dependent) values.master_itemid = 0;
  if (
    before &&
    values.preprocessing &&
    isDeepStrictEqual(values.preprocessing.map(inOneSpelling), before.preprocessing.map(inOneSpelling))
  )
    delete values.preprocessing;
  return values;
}

/** For "any error", 6.0 has no parameter and 7.0 has -1. */
const inOneSpelling = (step: PreprocessingStep): PreprocessingStep =>
  step.type === StepType.CHECK_NOT_SUPPORTED && step.params === '' ? { ...step, params: '-1' } : step;

function asCalculated(input: Input): Input {
  const { key_: key = '' } = parseValues('item', { key_: input.key_ });
  const params = key && convertAggregate(key);
  if (!params) throw new InvalidInput('must be like grpsum["group","key",last] for an aggregate item', ['key_']);
  return { ...input, type: ItemType.calculated, params };
}

function checkKeyIsFree(transaction: Transaction, hostid: number, key: string, ruleid?: number): void {
  if (itemKeys(transaction).find(hostid, key, ruleid) === undefined) return;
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
  const needed = NEEDED_FIELDS[item.type];
  if (needed && item[needed] === '') throw new InvalidInput('an item of this type needs it', [needed]);
  if (item.type === ItemType.nested && !isRule(item))
    throw new InvalidInput('only a discovery rule can be nested', ['type']);
  if (item.type === ItemType.calculated)
    inField('params', () => check(item.params, { of: 'formula', isPrototype: isPrototype(item) }));
  if (isPrototype(item)) checkPrototype(transaction, item);
  else if (item.ruleid !== 0) throw new InvalidInput('only a prototype has it', ['ruleid']);
  if (
    item.valuemapid !== 0 &&
    item.templateid === 0 &&
    transaction.require('valuemap', item.valuemapid).hostid !== item.hostid
  ) {
    throw new InvalidInput('must be a value map of the same host or template', ['valuemapid']);
  }
  if (item.type === ItemType.dependent) checkMasters(transaction, item);
}

function checkPrototype(transaction: Transaction, { ruleid, hostid, key_: key }: Item): void {
  const rule = transaction.require('item', ruleid);
  if (!isRule(rule) || rule.hostid !== hostid)
    throw new InvalidInput('must be a discovery rule of the same host or template', ['ruleid']);
  if (!key.includes('{#'))
    throw new InvalidInput('must hold a macro such as {#NAME}, or every row would make the same item', ['key_']);
}

function checkMasters(transaction: Transaction, item: Item): void {
  for (let depth = 0, link = item; link.type === ItemType.dependent; depth++) {
    link = transaction.require('item', link.master_itemid);
    const refuse = (reason: string): InvalidInput => new InvalidInput(reason, ['master_itemid']);
    if (link.hostid !== item.hostid) throw refuse('must be an item of the same host');
    if (isRule(link) || (isPrototype(link) && !isPrototype(item)))
      throw refuse('cannot be a discovery rule or a prototype');
    if (link.id === item.id) throw refuse('would make the item depend on itself');
    if (depth === MAX_DEPENDENCY_DEPTH) throw refuse(`dependent items go at most ${MAX_DEPENDENCY_DEPTH} levels deep`);
  }
}
