import type { Socket as DatagramSocket } from 'node:dgram';
import { EventEmitter } from 'node:events';
import { formatWalkLine, type Mibs, snmpUser, type Varbind } from '@tocsin/checks';
import { type CollectionPlan, InterfaceType, ItemType, parseItemKey } from '@tocsin/model';
import { catchRegexError, compilePattern } from '@tocsin/regex';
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

type TrapError = Error & Pick<Trap, 'rinfo'>;

const TRAP_OID = '1.3.6.1.6.3.1.1.4.1.0';
const GENERIC_TRAPS = '1.3.6.1.6.3.1.1.5';
const ENTERPRISE_SPECIFIC = 6;

type Credentials = Readonly<Record<string, string>>;

const hasAcceptedCredentials = (accepted: readonly Credentials[], { pdu: { community, user } }: Trap): boolean =>
  accepted.some((details) =>
    details.version === '3'
      ? user === (details.securityname ?? '')
      : community !== undefined && community === details.community,
  );

/** Stores each trap in the `snmptrap` items of its source host whose pattern matches, or else in the fallback item. */
export function receiveTraps(
  socket: DatagramSocket,
  communities: string | undefined,
  hostLookup: HostLookup,
  sink: ValueSink,
  mibs: Mibs,
  drops: Drops,
): void {
  const common = (communities?.split(',') ?? []).map((community) => ({ community: community.trim() }));
  const credentialsOf = ({ endpoints }: CollectionPlan): Credentials[] => [
    ...endpoints.filter(({ type }) => type === InterfaceType.SNMP).map(({ details }) => details),
    ...common,
  ];

  function storeTrap(trap: Trap): void {
    const address = plainAddress(trap.rinfo.address);
    const text = formatTrap(trap, address, mibs);
    const globalRegexps = new Map(hostLookup.config.settings.regexps);
    let isStored = false;
    const hosts = hostLookup.findByAddress(address).filter((plan) => hasAcceptedCredentials(credentialsOf(plan), trap));
    for (const { checks, itemids, partition } of hosts) {
      const items = checks.flatMap(({ type, enabled, expandedKey }, index) =>
        type === ItemType.SNMPTrap && enabled ? { ...parseItemKey(expandedKey), itemid: itemids[index]! } : [],
      );
      // A match is true, false, or the error of an invalid pattern.
      const tested = items
        .filter(({ name }) => name === 'snmptrap')
        .map(({ itemid, parameters: [pattern = ''] }) => ({
          itemid,
          match: catchRegexError(() => compilePattern(pattern, globalRegexps)(text)),
        }));
      const isUnmatched = !tested.some(({ match }) => match === true);
      const fallbacks = items
        .filter(({ name }) => name === 'snmptrap.fallback')
        .map(({ itemid }) => ({ itemid, match: isUnmatched }));
      for (const { itemid, match } of [...tested, ...fallbacks]) {
        if (match === false) continue;
        const { clock, ns } = sink.now();
        if (match === true) sink.add(partition, itemid, clock, ns, text);
        else sink.add(partition, itemid, clock, ns, messageOf(match), FAILED);
        isStored ||= match === true;
      }
    }
    if (!isStored) drops.count('trap_unmatched', { host: address, source: text });
  }

  function countRefusal({ name, message, rinfo }: TrapError): void {
    const source = `a trap from ${plainAddress(rinfo.address)}`;
    // The message of net-snmp would reveal the community.
    if (name === 'RequestFailedError' || /digest|decrypt/i.test(message))
      drops.count('sender_not_allowed', {
        source: `${source}: its SNMPv3 credentials or community match no interface with that address, nor --trap-communities`,
      });
    else drops.count('frame_malformed', { source: `${source}: ${message}` });
  }

  // net-snmp would bind its own socket, and report a port in use too late. So it gets an adapter for our socket.
  const socketAdapter = Object.assign(new EventEmitter(), { bind() {}, send: socket.send.bind(socket) });
  const options = { includeAuthentication: true, dgramModule: { createSocket: () => socketAdapter } };
  const authorizer = snmp
    .createReceiver(options, (error: TrapError | null, trap: Trap) => (error ? countRefusal(error) : storeTrap(trap)))
    .getAuthorizer();

  socket.on('message', (bytes, from) => {
    try {
      const host = plainAddress(from.address);
      const credentials = hostLookup.findByAddress(host).flatMap(credentialsOf);
      if (credentials.length === 0)
        return drops.count('trap_unmatched', { host, source: 'no SNMP interface has this address' });
      for (const { name } of authorizer.getUsers().slice()) authorizer.deleteUser(name);
      for (const community of authorizer.getCommunities().slice()) authorizer.deleteCommunity(community);
      for (const details of credentials) {
        if (details.version === '3') authorizer.addUser(snmpUser(details));
        else authorizer.addCommunity(details.community ?? '');
      }
      socketAdapter.emit('message', bytes, from);
    } catch (error) {
      drops.count('frame_malformed', { source: `a trap from ${from.address}: ${messageOf(error)}` });
    }
  });
}

/** The text has both the names and the numbers of OIDs, so that a pattern may use either. */
function formatTrap(
  { pdu: { varbinds, enterprise, generic = 0, specific } }: Trap,
  address: string,
  mibs: Mibs,
): string {
  const version1Oid =
    generic === ENTERPRISE_SPECIFIC ? `${enterprise}.0.${specific}` : `${GENERIC_TRAPS}.${generic + 1}`;
  const oid =
    enterprise === undefined ? String(varbinds.find((varbind) => varbind.oid === TRAP_OID)?.value) : version1Oid;
  const lines = varbinds.map((varbind) => `${mibs.nameOf(varbind.oid) ?? ''} ${formatWalkLine(varbind)}`.trim());
  return [
    `${new Date().toISOString().replace(/\.\d+/, '')} [${address}] ${mibs.nameOf(oid) ?? 'trap'} .${oid}`,
    ...lines,
  ].join('\n');
}
