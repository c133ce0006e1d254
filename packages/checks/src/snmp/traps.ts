import type { Socket as DatagramSocket } from 'node:dgram';
import { EventEmitter } from 'node:events';
import { ItemType, parseItemKey } from '@tocsin/model';
import { attempt, patternTest } from '@tocsin/regex';
import { Drops, messageOf, plainAddress } from '@tocsin/telemetry';
import { Directory } from '../directory.ts';
import { FAILED, type Sink } from '../ports.ts';
import { snmpUser } from './device.ts';
import { Mibs } from './mibs.ts';
import { type Varbind, walkLine } from './values.ts';
import snmp from 'net-snmp';

interface Trap {
  readonly pdu: {
    readonly varbinds: readonly Varbind[];
    readonly enterprise?: string;
    readonly generic?: number;
    readonly specific?: number;
  };
  readonly rinfo: { readonly address: string };
}

const TRAP_OID = '1.3.6.1.6.3.1.1.4.1.0';
const GENERIC_TRAPS = '1.3.6.1.6.3.1.1.5';
const ENTERPRISE_SPECIFIC = 6;

/** Gives each trap to the items of the hosts at its source: those whose pattern it matches, or else their fallback. */
export function receiveTraps(socket: DatagramSocket, directory: Directory, sink: Sink, mibs: Mibs, drops: Drops): void {
  function take(trap: Trap): void {
    const address = plainAddress(trap.rinfo.address);
    const [text, globals] = [describe(trap, address, mibs), new Map(directory.plans.site.regexps)];
    let isTaken = false;
    for (const { checks, itemids, partition } of directory.at(address)) {
      const items = checks.flatMap(({ type, enabled, expandedKey }, place) =>
        type === ItemType.SNMPTrap && enabled ? { ...parseItemKey(expandedKey), itemid: itemids[place]! } : [],
      );
      const tried = items
        .filter(({ name }) => name === 'snmptrap')
        .map(({ itemid, parameters: [pattern = ''] }) => ({
          itemid,
          verdict: attempt(() => patternTest(pattern, globals)(text)),
        }));
      const fallbacks = items
        .filter(({ name }) => name === 'snmptrap.fallback')
        .map(({ itemid }) => ({ itemid, verdict: !tried.some(({ verdict }) => verdict === true) }));
      for (const { itemid, verdict } of [...tried, ...fallbacks].filter((each) => each.verdict !== false)) {
        const { clock, ns } = sink.now();
        sink.add(
          partition,
          itemid,
          clock,
          ns,
          verdict === true ? text : messageOf(verdict),
          verdict === true ? undefined : FAILED,
        );
        isTaken ||= verdict === true;
      }
    }
    if (!isTaken) drops.count('trap_unmatched', { host: address, source: text });
  }

  // net-snmp would bind a socket of its own, and tell of a taken port too late. It gets a stand-in for ours.
  const standIn = Object.assign(new EventEmitter(), { bind() {}, send: socket.send.bind(socket) });
  const options = { disableAuthorization: true, dgramModule: { createSocket: () => standIn } };
  const authorizer = snmp
    .createReceiver(options, (error: Error | null, trap: Trap) =>
      error ? drops.count('frame_malformed', { source: `a trap: ${error.message}` }) : take(trap),
    )
    .getAuthorizer();

  socket.on('message', (bytes, from) => {
    try {
      // The users of version 3 are those that the hosts at this address are polled as.
      const interfaces = directory
        .at(plainAddress(from.address))
        .flatMap(({ endpoints }) => endpoints.filter(({ details }) => details.version === '3'));
      for (const { name } of authorizer.getUsers().slice()) authorizer.deleteUser(name);
      for (const { details } of interfaces) authorizer.addUser(snmpUser(details));
      standIn.emit('message', bytes, from);
    } catch (error) {
      drops.count('frame_malformed', { source: `a trap from ${from.address}: ${messageOf(error)}` });
    }
  });
}

/** With both the names and the numbers, so that a pattern may use either. */
function describe({ pdu: { varbinds, enterprise, generic = 0, specific } }: Trap, address: string, mibs: Mibs): string {
  const ofVersion1 =
    generic === ENTERPRISE_SPECIFIC ? `${enterprise}.0.${specific}` : `${GENERIC_TRAPS}.${generic + 1}`;
  const oid = enterprise === undefined ? String(varbinds.find((each) => each.oid === TRAP_OID)?.value) : ofVersion1;
  const lines = varbinds.map((each) => `${mibs.nameOf(each.oid) ?? ''} ${walkLine(each)}`.trim());
  return [
    `${new Date().toISOString().replace(/\.\d+/, '')} [${address}] ${mibs.nameOf(oid) ?? 'trap'} .${oid}`,
    ...lines,
  ].join('\n');
}
