import { InvalidInput, parseInput, schema, within } from '@tocsin/model';
import { isTemplate } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { basicEditor, type Editor } from './editor.ts';
import { hostEditor } from './host.ts';

const baseEditor = basicEditor('proxy');
const hostList = schema.idObjects('hostid');

/** Sets the proxy's hosts. The host that monitors the proxy itself always stays. */
function assignHosts(transaction: Transaction, proxyid: number, hosts: unknown): void {
  const { host, proxy } = transaction.tables;
  const wanted = parseInput(hostList, hosts);
  const kept = new Set([...wanted, proxy.get(proxyid).healthHostid]);
  for (const hostid of host.idsWhere('proxyid', proxyid))
    if (!kept.has(hostid)) hostEditor.update(transaction, hostid, { proxyid: 0 });
  for (const hostid of wanted) {
    if (isTemplate(transaction.require('host', hostid))) throw new InvalidInput('a template cannot have a proxy');
    hostEditor.update(transaction, hostid, { proxyid });
  }
}

export const proxyEditor: Editor = {
  create(transaction, { hosts, ...input }) {
    const id = baseEditor.create(transaction, input);
    if (hosts !== undefined) within('hosts', () => assignHosts(transaction, id, hosts));
    return id;
  },

  update(transaction, id, { hosts, ...input }) {
    baseEditor.update(transaction, id, input);
    if (hosts !== undefined) within('hosts', () => assignHosts(transaction, id, hosts));
  },

  delete(transaction, id) {
    transaction.delete('host', transaction.tables.proxy.get(id).healthHostid);
    transaction.delete('proxy', id);
  },
};
