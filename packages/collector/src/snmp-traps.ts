import type { Socket as DatagramSocket } from 'node:dgram';
import { EventEmitter } from 'node:events';
import { type Mibs, snmpUser, type Varbind, walkLine } from '@tocsin/checks';
import { type CollectionPlan, InterfaceType, ItemType, parseItemKey } from '@tocsin/model';
import { attempt, patternTest } from '@tocsin/regex';
import { messageOf, plainAddress } from '@tocsin/runtime';
import type { Drops } from '@tocsin/telemetry';
import snmp from 'net-snmp';
import type { HostLookup } from './host-lookup.ts';
import { FAILED, type ValueSink } from './value-sink.ts';

interface Trap {
  readonly pdu: {
    readonly varbinds: readonly Varbind[];
    readonly enterprise?: string;
    readonly generic?: number;
    readonly specific?: number;
    readonly community?: string;
    readonly user?: string;
  };
  readonly rinfo: { readonly address: string };
}

type Refusal = Error & Pick<Trap, 'rinfo'>;

const TRAP_OID = '1.3.6.1.6.3.1.1.4.1.0';
const GENERIC_TRAPS = '1.3.6.1.6.3.1.1.5';
const ENTERPRISE_SPECIFIC = 6;

type Credentials = Readonly<Record<string, string>>;

const carriesOneOf = (accepted: readonly Credentials[], { pdu: { community, user } }: Trap): boolean =>
  accepted.some((details) =>
    details.version === '3'
      ? user === (details.securityname ?? '')
      : community !== undefined && community === details.community,
  );

/** Gives each trap to the items of the hosts at its source: those whose pattern it matches, or else their fallback. */
export function receiveTraps(
  socket: DatagramSocket,
  communities: string | undefined,
  directory: HostLookup,
  sink: ValueSink,
  mibs: Mibs,
  drops: Drops,
): void {
  const common = (communities?.split(',') ?? []).map((each) => ({ community: each.trim() }));
  const credentialsOf = ({ endpoints }: CollectionPlan): Credentials[] => [
    ...endpoints.filter(({ type }) => type === InterfaceType.SNMP).map(({ details }) => details),
    ...common,
  ];

  function take(trap: Trap): void {
    const address = plainAddress(trap.rinfo.address);
    const [text, globals] = [describe(trap, address, mibs), new Map(directory.plans.site.regexps)];
    let isTaken = false;
    const senders = directory.at(address).filter((plan) => carriesOneOf(credentialsOf(plan), trap));
    for (const { checks, itemids, partition } of senders) {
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

  function refuse({ name, message, rinfo }: Refusal): void {
    const source = `a trap from ${plainAddress(rinfo.address)}`;
    // Its own message would show the community.
    if (name === 'RequestFailedError' || /digest|decrypt/i.test(message))
      drops.count('sender_not_allowed', {
        source: `${source}: no interface there has its user and passphrases, or its community, which is not in --trap-communities either`,
      });
    else drops.count('frame_malformed', { source: `${source}: ${message}` });
  }

  // net-snmp would bind a socket of its own, and tell of a taken port too late. It gets a stand-in for ours.
  const standIn = Object.assign(new EventEmitter(), { bind() {}, send: socket.send.bind(socket) });
  const options = { includeAuthentication: true, dgramModule: { createSocket: () => standIn } };
  const authorizer = snmp
    .createReceiver(options, (error: Refusal | null, trap: Trap) => (error ? refuse(error) : take(trap)))
    .getAuthorizer();

  socket.on('message', (bytes, from) => {
    try {
      const host = plainAddress(from.address);
      const known = directory.at(host).flatMap(credentialsOf);
      if (known.length === 0)
        return drops.count('trap_unmatched', { host, source: 'no SNMP interface has this address' });
      for (const { name } of authorizer.getUsers().slice()) authorizer.deleteUser(name);
      for (const community of authorizer.getCommunities().slice()) authorizer.deleteCommunity(community);
      for (const details of known) {
        if (details.version === '3') authorizer.addUser(snmpUser(details));
        else authorizer.addCommunity(details.community ?? '');
      }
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
