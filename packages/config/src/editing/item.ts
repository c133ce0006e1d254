import { isDeepStrictEqual } from 'node:util';
import { check, convertAggregate } from '@tocsin/expression';
import {
  everRuns,
  fieldsToReset,
  InvalidInput,
  isDiscovered,
  isNumeric,
  isPrototype,
  isRule,
  isScheduled,
  type Item,
  ItemType,
  Lifetime,
  parseDuration,
  parseSchedule,
  type PreprocessingStep,
  REQUIRED_INTERFACE,
  StepType,
  type Values,
  ValueType,
  within,
} from '@tocsin/model';
import { stepConfigError } from '@tocsin/preprocessing';
import { withPausableForm } from '../pausable-edits.ts';
import { checkFormulaRights } from '../access/expression-rights.ts';
import { copiesOf, hostOfItem } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { itemDefaults } from './defaults.ts';
import { type Editor, type Input, parseValues } from './editor.ts';
import { withinField } from './expressions.ts';
import { inheritItem, propagate } from './inheritance.ts';
import { checkInterfaceFor } from './interface.ts';
import { itemKeys } from './item-keys.ts';
import { deleteUnlessInherited, permittedChanges, updateWithCopies } from './overrides.ts';

const MAX_DEPENDENCY_DEPTH = 10;
const REQUIRED_FIELDS: Readonly<Partial<Record<ItemType, keyof Item>>> = {
  [ItemType.HTTP]: 'url',
  [ItemType.SNMP]: 'snmp_oid',
  [ItemType.script]: 'params',
};
/** The type of item that calculated items replaced in Zabbix 5.4. */
const AGGREGATE = 8;

/** The editor of items, LLD rules or the prototypes of either, depending on `flags`. */
export function itemEditor(flags: number): Editor {
  return {
    create: withPausableForm(function* (transaction, input) {
      const values = { ...itemDefaults(transaction.tables, flags), ...readValues(transaction, input, flags) };
      if (isPrototype({ flags })) values.hostid ??= transaction.require('item', values.ruleid ?? 0).hostid;
      if (values.hostid && values.key_ !== undefined)
        checkKeyIsFree(
          transaction,
          within('hostid', () => transaction.require('host', values.hostid!)).id,
          values.key_,
          values.ruleid,
        );
      const item = transaction.tables.item.get(transaction.create('item', { ...values, flags }));
      itemKeys(transaction).add(item.hostid, item.key_, item.id);
      checkItem(transaction, item);
      checkLifetimes(item);
      checkFormulaRights(transaction, item);
      yield* propagate(transaction, 'item', item.id);
      return item.id;
    }),
    update: withPausableForm(function* (transaction, id, input) {
      const { tables } = transaction;
      const before = tables.item.get(id);
      const values = permittedChanges(transaction, 'item', id, readValues(transaction, input, flags, before));
      const withCopies = [id, ...copiesOf(tables.item, id)].map((itemid) => ({
        itemid,
        hostid: hostOfItem(tables, itemid),
      }));
      const newKey = values.key_ === before.key_ ? undefined : values.key_;
      if (newKey !== undefined)
        for (const { itemid, hostid } of withCopies) {
          checkKeyIsFree(transaction, hostid, newKey, tables.item.field(itemid, 'ruleid'));
          yield;
        }
      const changed = yield* updateWithCopies(transaction, 'item', id, values);
      const item = tables.item.get(id);
      if (!isDiscovered(item) && Object.keys(changed).length > 0) checkItem(transaction, item);
      if (Object.keys(changed).some((name) => name.includes('lifetime'))) checkLifetimes(item);
      checkFormulaRights(transaction, item, before);
      for (const { itemid, hostid } of withCopies) {
        if (newKey !== undefined) itemKeys(transaction).add(hostid, newKey, itemid);
        if (changed.type !== undefined)
          checkInterfaceFor(transaction, hostid, item, tables.item.field(itemid, 'interfaceid'));
      }
      for (const { itemid, hostid } of changed.master_itemid === undefined ? [] : withCopies.slice(1)) {
        const master = tables.item.field(tables.item.field(itemid, 'templateid'), 'master_itemid');
        transaction.put('item', itemid, {
          ...tables.item.stored(itemid)!,
          master_itemid: master && (yield* inheritItem(transaction, master, hostid)),
        });
      }
    }),
    delete: withPausableForm((transaction, id) => deleteUnlessInherited(transaction, 'item', id)),
  };
}

type MutableValues = { -readonly [Name in keyof Values<'item'>]: Values<'item'>[Name] };

/** Parses the input, and sets the fields that follow from other fields. */
function readValues({ tables }: Transaction, input: Input, flags: number, before?: Item): MutableValues {
  const values: MutableValues = parseValues('item', Number(input.type) === AGGREGATE ? asCalculated(input) : input);
  if (isRule({ flags })) Object.assign(values, { value_type: ValueType.text, history: '0' });
  const { type, value_type: valueType, hostid } = { ...before, ...values };
  const hostInterface = tables.hostinterface.find(values.interfaceid ?? 0);
  if (hostInterface?.main === 1 && hostInterface.hostid === hostid && type !== undefined && REQUIRED_INTERFACE[type])
    values.interfaceid = 0;
  if (valueType !== undefined && !isNumeric(valueType)) values.trends = '0';
  if (type !== undefined && !isScheduled(type)) values.delay = '0';
  if (type !== ItemType.dependent) values.master_itemid = 0;
  if (
    before &&
    values.preprocessing &&
    isDeepStrictEqual(values.preprocessing.map(normalizeStep), before.preprocessing.map(normalizeStep))
  )
    delete values.preprocessing;
  // As in Zabbix, nothing of the former type stays behind, such as its password.
  return before && type !== before.type ? { ...fieldsToReset(before.type, type!), ...values } : values;
}

/** For "any error", Zabbix 6.0 has no parameter and 7.0 has -1. */
const normalizeStep = (step: PreprocessingStep): PreprocessingStep =>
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
    const error = stepConfigError(step);
    if (error) throw new InvalidInput(error, ['preprocessing', index]);
  });
  checkInterfaceFor(transaction, item.hostid, item, item.interfaceid);
  const requiredField = REQUIRED_FIELDS[item.type];
  if (requiredField && item[requiredField] === '')
    throw new InvalidInput('is required for an item of this type', [requiredField]);
  if (item.type === ItemType.nested && !isRule(item))
    throw new InvalidInput('only a discovery rule can be nested', ['type']);
  if (item.type === ItemType.calculated)
    withinField('params', () => check(item.params, { of: 'formula', isPrototype: isPrototype(item) }));
  if (isPrototype(item)) checkPrototype(transaction, item);
  else if (item.ruleid !== 0) throw new InvalidInput('can be set only on a prototype', ['ruleid']);
  if (
    item.valuemapid !== 0 &&
    item.templateid === 0 &&
    transaction.require('valuemap', item.valuemapid).hostid !== item.hostid
  ) {
    throw new InvalidInput('must be a value map of the same host or template', ['valuemapid']);
  }
  if (item.type === ItemType.dependent) checkMasters(transaction, item);
}

function checkLifetimes(rule: Item): void {
  if (rule.lifetime_type !== Lifetime.after || rule.enabled_lifetime_type !== Lifetime.after) return;
  const disableAfter = parseDuration(rule.enabled_lifetime);
  if (disableAfter && disableAfter >= (parseDuration(rule.lifetime) ?? Infinity))
    throw new InvalidInput('must be shorter than lifetime, after which a lost object is deleted', ['enabled_lifetime']);
}

function checkPrototype(transaction: Transaction, { ruleid, hostid, key_: key }: Item): void {
  const rule = transaction.require('item', ruleid);
  if (!isRule(rule) || rule.hostid !== hostid)
    throw new InvalidInput('must be a discovery rule of the same host or template', ['ruleid']);
  if (!key.includes('{#'))
    throw new InvalidInput('must contain a macro such as {#NAME}, or every row would create the same item', ['key_']);
}

function checkMasters(transaction: Transaction, item: Item): void {
  const refuse = (reason: string): InvalidInput => new InvalidInput(reason, ['master_itemid']);
  let master = item;
  for (let depth = 0; master.type === ItemType.dependent; depth++) {
    master = transaction.require('item', master.master_itemid);
    if (master.hostid !== item.hostid) throw refuse('must be an item of the same host');
    if (isRule(master) || (isPrototype(master) && !isPrototype(item)))
      throw refuse('cannot be a discovery rule or a prototype');
    if (master.id === item.id) throw refuse('would make the item depend on itself');
    if (depth === MAX_DEPENDENCY_DEPTH) throw refuse(`dependent items go at most ${MAX_DEPENDENCY_DEPTH} levels deep`);
  }
}
