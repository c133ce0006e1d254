import {
  type HostInterface,
  InterfaceType,
  InvalidInput,
  type Item,
  REQUIRED_INTERFACE,
  withPassphrases,
} from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import { addressOf } from '../host-macros.ts';
import { isTemplate } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { hasVersion7Defaults } from './defaults.ts';
import { basicEditor, type Editor, type Input, type OwnedList, parseValues } from './editor.ts';

const typeName = (type: number): string => Object.entries(InterfaceType).find(([, code]) => code === type)![0];

/** Refuses an item on a host that lacks the interface for it. */
export function checkInterfaceFor(transaction: Transaction, hostid: number, item: Item, interfaceid = 0): void {
  const { host, hostinterface } = transaction.tables;
  const needed = REQUIRED_INTERFACE[item.type];
  if (interfaceid === 0 && (needed === undefined || isTemplate(host.get(hostid)))) return;
  const candidates = hostinterface.where('hostid', hostid).filter(({ id }) => interfaceid === 0 || id === interfaceid);
  if (candidates.some(({ type }) => type === (needed ?? type))) return;
  const wanted = `${needed === undefined ? '' : `${typeName(needed)} `}interface${interfaceid === 0 ? '' : ` ${interfaceid}`}`;
  throw new InvalidInput(`${transaction.nameOf('host', hostid)} has no ${wanted}, which the item "${item.key_}" needs`);
}

function checkHostLater(transaction: Transaction, hostid: number): void {
  transaction.deferCheck(`interfaces of ${hostid}`, () => {
    const { hostinterface, item } = transaction.tables;
    for (const [type, ofType] of groupBy(
      hostinterface.where('hostid', hostid),
      (hostInterface) => hostInterface.type,
    )) {
      if (ofType.filter(({ main }) => main === 1).length === 1) continue;
      throw new InvalidInput(
        `${transaction.nameOf('host', hostid)} must have exactly one main ${typeName(type)} interface`,
      );
    }
    for (const itemid of item.idsWhere('hostid', hostid)) {
      checkInterfaceFor(transaction, hostid, item.definition(itemid), item.field(itemid, 'interfaceid'));
    }
  });
}

const baseEditor = basicEditor('hostinterface', (transaction, id) => {
  const row = transaction.tables.hostinterface.get(id);
  if (isTemplate(transaction.tables.host.get(row.hostid))) throw new InvalidInput('a template has no interfaces');
  if (addressOf(row) === '') throw new InvalidInput('cannot be empty', [row.useip === 1 ? 'ip' : 'dns']);
  checkHostLater(transaction, row.hostid);
});

const SNMP_V3_DEFAULTS = {
  securityname: '',
  securitylevel: '0',
  authprotocol: '0',
  authpassphrase: '',
  privprotocol: '0',
  privpassphrase: '',
  contextname: '',
};

/** Adds the defaults to the details of an SNMP interface. */
function completeDetails({ tables }: Transaction, type?: number, details?: Input): Input | undefined {
  if (type !== InterfaceType.SNMP) return details;
  if (!hasVersion7Defaults(tables) || details?.version === '1') return { bulk: '1', ...details };
  return { bulk: '1', max_repetitions: '10', ...(details?.version === '3' && SNMP_V3_DEFAULTS), ...details };
}

export const interfaceEditor: Editor = {
  create(transaction, input) {
    const { type, details } = parseValues('hostinterface', input);
    return baseEditor.create(transaction, { ...input, details: completeDetails(transaction, type, details) });
  },
  update(transaction, id, input) {
    const before = transaction.tables.hostinterface.get(id);
    const { type = before.type, details } = parseValues('hostinterface', input);
    baseEditor.update(transaction, id, {
      ...input,
      details: details && completeDetails(transaction, type, withPassphrases(details, before.details)),
    });
  },
  delete(transaction, id) {
    checkHostLater(transaction, transaction.tables.hostinterface.get(id).hostid);
    transaction.delete('hostinterface', id);
  },
};

export function interfacesOf({ tables }: Transaction, hostid: number): OwnedList {
  const unmatched = tables.hostinterface.where('hostid', hostid);
  const existing = unmatched.map(({ id }) => id);
  // An entry without an id matches the most similar interface, so that interface keeps its items and status.
  function match({ type, main, ip, dns, port }: Input): number | undefined {
    const similarity = (candidate: HostInterface): number =>
      Number(candidate.ip === ip && candidate.dns === dns) * 2 + Number(candidate.port === String(port as string));
    const [found] = unmatched
      .filter((candidate) => candidate.type === Number(type) && candidate.main === Number(main))
      .sort((a, b) => similarity(b) - similarity(a));
    return found && unmatched.splice(unmatched.indexOf(found), 1)[0]!.id;
  }
  return { editor: interfaceEditor, idName: 'interfaceid', existing, match };
}
