import { isDeepStrictEqual } from 'node:util';
import { type HostPrototype, InvalidInput, isRule, within, withPassphrases } from '@tocsin/model';
import { stringifyNumbers } from '@tocsin/utils';
import { withPausableForm } from '../pausable-edits.ts';
import { isTemplate } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, parseValues } from './editor.ts';
import { propagate } from './inheritance.ts';
import { deleteUnlessInherited, permittedChanges, updateWithCopies } from './overrides.ts';

function checkPrototype(transaction: Transaction, id: number): void {
  const { item, host, hostprototype } = transaction.tables;
  const prototype = hostprototype.get(id);
  if (!isRule(item.get(prototype.ruleid))) throw new InvalidInput('must be a discovery rule', ['ruleid']);
  if (prototype.groupLinks.length === 0) throw new InvalidInput('cannot be empty', ['groupLinks']);
  if (!prototype.templates.every((templateid) => isTemplate(host.get(templateid))))
    throw new InvalidInput('must all be templates', ['templates']);
  if (
    hostprototype.where('ruleid', prototype.ruleid).some((other) => other.id !== id && other.host === prototype.host)
  ) {
    throw new InvalidInput(`${transaction.nameOf('hostprototype', id)} exists already`, ['host']);
  }
}

/** Discovery puts hosts into these groups, which takes the same right as putting a host there by hand. */
function checkNewGroups(transaction: Transaction, id: number, formerGroupids: readonly number[]): void {
  for (const groupid of transaction.tables.hostprototype.field(id, 'groupLinks'))
    if (!formerGroupids.includes(groupid)) within('groupLinks', () => transaction.checkWritable('group', groupid));
}

type Interfaces = HostPrototype['interfaces'];
type Details = Record<string, string>;

/**
 * Keeps the SNMP passphrases that an update omits. These interfaces have no ids, so they are matched by address, or
 * else by position.
 */
function keepPassphrases(given: Interfaces, before: Interfaces): Interfaces {
  const addressOf = ({ type, ip, dns, port }: Interfaces[number]): string => [type, ip, dns, port].join();
  return given.map((hostInterface, index) => {
    const sameAddress = [before[index], ...before].find((old) => old && addressOf(old) === addressOf(hostInterface));
    const former = sameAddress ?? before[index];
    // A client sends back numbers as strings, and empty details where there were none.
    const details = withPassphrases({ ...(hostInterface.details as Details) }, { ...(former?.details as Details) });
    const normalize = (fields: object): unknown => stringifyNumbers({ details: {}, ...fields });
    if (former && isDeepStrictEqual(normalize({ ...hostInterface, details }), normalize(former))) return former;
    return hostInterface.details === undefined ? hostInterface : { ...hostInterface, details };
  });
}

export const hostPrototypeEditor: Editor = {
  create: withPausableForm(function* (transaction, input) {
    const values = parseValues('hostprototype', input);
    const id = transaction.create('hostprototype', { ...values, name: values.name || values.host });
    checkPrototype(transaction, id);
    checkNewGroups(transaction, id, []);
    yield* propagate(transaction, 'hostprototype', id);
    return id;
  }),
  update: withPausableForm(function* (transaction, id, input) {
    const values = parseValues('hostprototype', input);
    const before = transaction.tables.hostprototype.get(id);
    // A secret macro without a value keeps its old value.
    const macros = values.macros?.map((macro) => ({
      ...macro,
      value: macro.value ?? before.macros.find((old) => old.macro === macro.macro && old.type === macro.type)?.value,
    }));
    const interfaces = values.interfaces && keepPassphrases(values.interfaces, before.interfaces);
    const name = values.name === '' ? { name: values.host ?? before.host } : {};
    yield* updateWithCopies(
      transaction,
      'hostprototype',
      id,
      permittedChanges(transaction, 'hostprototype', id, {
        ...values,
        ...name,
        ...(macros && { macros }),
        ...(interfaces && { interfaces }),
      }),
    );
    checkPrototype(transaction, id);
    checkNewGroups(transaction, id, before.groupLinks);
  }),
  delete: withPausableForm((transaction, id) => deleteUnlessInherited(transaction, 'hostprototype', id)),
};
