import { parseItemKey, quote } from '@tocsin/model';
import { Unreachable } from '@tocsin/protocol';
import { ensure, slices } from '@tocsin/utils';
import type { Poller, PollResult } from '../poller.ts';
import { SnmpDevice } from './device.ts';
import type { Mibs } from './mibs.ts';
import { isMissing, readVarbind, walkLine } from './values.ts';

const MAX_INDEXES = 100_000;

/** Items of one interface that are due together share a session, which lasts only as long as they do. */
export function snmpPoller(mibs: Mibs): Poller {
  const sessions = new Map<string, { device: SnmpDevice; users: number }>();
  /** By interface, table and wanted value, the index at which that value was last seen. */
  const indexes = new Map<string, string>();

  async function indexOf(device: SnmpDevice, interfaceid: number, table: string, wanted: string): Promise<string> {
    const name = `${interfaceid} ${table} ${wanted}`;
    const known = indexes.get(name);
    if (known !== undefined && readVarbind(await device.get(table + known)).text === wanted) return known;
    const index = (await device.walk(table)).find((each) => readVarbind(each).text === wanted)?.oid.slice(table.length);
    if (index === undefined) throw new Error(`no row of .${table} has the value ${quote(wanted)}`);
    if (indexes.size > MAX_INDEXES) indexes.clear();
    indexes.set(name, index);
    return index;
  }

  async function discover(device: SnmpDevice, parameters: readonly string[]): Promise<string> {
    const rows = new Map<string, Record<string, string>>();
    for (const [macro, written = ''] of slices(parameters, 2)) {
      const root = mibs.resolve(written);
      for (const varbind of await device.walk(root)) {
        const index = varbind.oid.slice(root.length + 1) || varbind.oid.split('.').at(-1)!;
        ensure(rows, index, (): Record<string, string> => ({ '{#SNMPINDEX}': index }))[macro!] =
          readVarbind(varbind).text;
      }
    }
    return JSON.stringify([...rows.values()]);
  }

  async function read(device: SnmpDevice, interfaceid: number, written: string): Promise<PollResult> {
    const [, head = written, list] = /^([^[]+)(\[.*\])$/s.exec(written.trim()) ?? [];
    const parameters = list ? parseItemKey(`oid${list}`).parameters : [];
    if (head === 'discovery') return { value: await discover(device, parameters) };
    if (head === 'walk') {
      const walks = await Promise.all(parameters.map((each) => device.walk(mibs.resolve(each))));
      return { value: [...new Set(walks.flat().map(walkLine))].join('\n') };
    }
    if (list && head !== 'get' && (parameters[0] !== 'index' || parameters.length !== 3))
      throw new Error('the OID must be plain, or get[…], walk[…], discovery[…] or OID[index,…,…]');
    const oid =
      head === 'get'
        ? mibs.resolve(parameters[0] ?? '')
        : mibs.resolve(head) +
          (list ? await indexOf(device, interfaceid, mibs.resolve(parameters[1]!), parameters[2]!) : '');
    const varbind = await device.get(oid);
    return isMissing(varbind) ? { error: `The device has no object .${oid}.` } : { value: readVarbind(varbind).text };
  }

  return async ({ check, endpoint }) => {
    if (!endpoint) return { error: 'The host has no SNMP interface.' };
    const name = `${endpoint.interfaceid} ${check.timeoutSeconds}`;
    const session = ensure(sessions, name, () => ({
      device: new SnmpDevice(endpoint, check.timeoutSeconds * 1000),
      users: 0,
    }));
    session.users++;
    try {
      return await read(session.device, endpoint.interfaceid, check.settings!.snmp_oid);
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      if (sessions.get(name) === session) sessions.delete(name);
      return { unreachable: `Cannot reach the SNMP agent: ${error.message}.` };
    } finally {
      if (--session.users === 0 && sessions.get(name) === session) sessions.delete(name);
      if (session.users === 0) session.device.close();
    }
  };
}
