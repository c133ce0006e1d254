import { isDeepStrictEqual } from 'node:util';
import { type HostPrototype, InvalidInput, isRule, withPassphrases } from '@tocsin/model';
import { stringsOf } from '@tocsin/utils';
import { isTemplate } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { type Editor, parseValues } from './editor.ts';
import { passOn } from './inheritance.ts';
import { deleteUnlessInherited, permitted, updateFamily } from './overriding.ts';

function checkPrototype(transaction: Transaction, id: number): void {
  const { item, host, hostprototype } = transaction.tables;
  const prototype = hostprototype.get(id);
  if (!isRule(item.get(prototype.ruleid))) throw new InvalidInput('must be a discovery rule', ['ruleid']);
  if (prototype.groupLinks.length === 0) throw new InvalidInput('cannot be empty', ['groupLinks']);
  if (!prototype.templates.every((each) => isTemplate(host.get(each))))
    throw new InvalidInput('must all be templates', ['templates']);
  if (
    hostprototype.where('ruleid', prototype.ruleid).some((other) => other.id !== id && other.host === prototype.host)
  ) {
    throw new InvalidInput(`${transaction.nameOf('hostprototype', id)} exists already`, ['host']);
  }
}

type Interfaces = HostPrototype['interfaces'];
type Details = Record<string, string>;

/** They have no ids, so each follows the former one of its address, or else the one in its place. */
function keepingPassphrases(given: Interfaces, before: Interfaces): Interfaces {
  const addressOf = ({ type, ip, dns, port }: Interfaces[number]): string => [type, ip, dns, port].join();
  return given.map((each, place) => {
    const alike = [before[place], ...before].find((old) => old && addressOf(old) === addressOf(each));
    const former = alike ?? before[place];
    // What is sent back has texts for numbers, and details even where there are none.
    const details = withPassphrases({ ...(each.details as Details) }, { ...(former?.details as Details) });
    const shown = (one: object): unknown => stringsOf({ details: {}, ...one });
    if (former && isDeepStrictEqual(shown({ ...each, details }), shown(former))) return former;
    return each.details === undefined ? each : { ...each, details };
  });
}

export const hostPrototypeEditor: Editor = {
  create(transaction, input) {
    const values = parseValues('hostprototype', input);
    const id = transaction.create('hostprototype', { ...values, name: values.name || values.host });
    checkPrototype(transaction, id);
    passOn(transaction, 'hostprototype', id);
    return id;
  },
  update(transaction, id, input) {
    const [values, before] = [parseValues('hostprototype', input), transaction.tables.hostprototype.get(id)];
    // A secret that is not given again stays.
    const macros = values.macros?.map((macro) => ({
      ...macro,
      value: macro.value ?? before.macros.find((old) => old.macro === macro.macro && old.type === macro.type)?.value,
    }));
    const interfaces = values.interfaces && keepingPassphrases(values.interfaces, before.interfaces);
    const name = values.name === '' ? { name: values.host ?? before.host } : {};
    updateFamily(
      transaction,
      'hostprototype',
      id,
      permitted(transaction, 'hostprototype', id, {
        ...values,
        ...name,
        ...(macros && { macros }),
        ...(interfaces && { interfaces }),
      }),
    );
    checkPrototype(transaction, id);
  },
  delete: (transaction, id) => deleteUnlessInherited(transaction, 'hostprototype', id),
};
