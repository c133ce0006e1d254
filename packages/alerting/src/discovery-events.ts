import { isDeepStrictEqual } from 'node:util';
import { proxyNameOf, SERVER_SOURCE } from '@tocsin/bus';
import type { Input } from '@tocsin/config';
import {
  type DiscoveryData,
  type DiscoveryReport,
  DiscoveryStatus,
  EventObject,
  EventSource,
  EventValue,
  InterfaceType,
  NameSource,
  type NetworkCheck,
  type ProbeAnswer,
  ProbeType,
  quote,
  snmpDetailsOf,
} from '@tocsin/model';
import { ensure, nameOfCode } from '@tocsin/utils';
import { hasActionsFor } from './actions/conditions.ts';
import { announce } from './problems/lifecycle.ts';
import type { Device, DiscoveryState } from './state/state-tables.ts';
import type { StateTransaction } from './state/state-transaction.ts';

/** Makes events of what an agent has said of itself, or a scan has found at an address. */
export function noteSighting(draft: StateTransaction, report: DiscoveryReport & { readonly source: string }): void {
  const { proxy, drule } = draft.config.tables;
  const proxyid = report.source === SERVER_SOURCE ? 0 : proxy.idsWhere('name', proxyNameOf(report.source))[0];
  if (proxyid === undefined) return;
  if (report.of === 'agent') noteAgent(draft, { ...report.sighting, proxyid });
  else if (drule.find(report.druleid)?.proxyid === proxyid) noteScan(draft, report, proxyid);
}

/** A known host registers again only when what its agent says has changed. */
function noteAgent(draft: StateTransaction, sighting: DiscoveryData): void {
  const { config } = draft;
  const [hostid] = config.tables.host.idsWhere('host', sighting.host);
  const claim = JSON.stringify([sighting.value, sighting.proxyid, sighting.interfaces]);
  if (
    !hasActionsFor(config, EventSource.autoregistration) ||
    (hostid !== undefined && draft.get('registrations', hostid) === claim)
  )
    return;
  if (hostid !== undefined) draft.set('registrations', hostid, claim);
  const name = `The agent ${quote(sighting.host)} has registered`;
  announce(
    draft,
    draft.compose({
      source: EventSource.autoregistration,
      object: EventObject.agent,
      objectid: hostid ?? 0,
      ...draft.moment,
      value: EventValue.problem,
      name,
      sighting,
    }),
  );
}

const addressIndexes = new WeakMap<StateTransaction, Map<string, number>>();

/** Devices by rule and address, and by rule and what each check has received. */
function indexOf(draft: StateTransaction): Map<string, number> {
  return ensure(
    addressIndexes,
    draft,
    () =>
      new Map(
        [...draft.status.ledgers.devices].flatMap(([id, device]) => keysOf(device).map((key) => [key, id] as const)),
      ),
  );
}

const keysOf = ({ druleid, services }: Device): string[] =>
  services.flatMap(({ ip, dcheckid, value }) => [`${druleid} ${ip}`, `${dcheckid}=${value}`]);

function statusOf(before: DiscoveryState | undefined, isUp: boolean): number {
  return isUp
    ? before?.isUp
      ? DiscoveryStatus.up
      : DiscoveryStatus.discovered
    : before?.isUp
      ? DiscoveryStatus.lost
      : DiscoveryStatus.down;
}

function noteScan(
  draft: StateTransaction,
  { druleid, ip, dns, answers }: DiscoveryReport & { of: 'address' },
  proxyid: number,
): void {
  const checks = new Map(draft.config.tables.drule.get(druleid).dchecks.map((check) => [check.dcheckid, check]));
  const found = answers.filter(({ dcheckid }) => checks.has(dcheckid));
  const unique = found.find(({ dcheckid, value }) => checks.get(dcheckid)!.uniq === 1 && value !== '');
  const index = indexOf(draft);
  const known = unique ? index.get(`${unique.dcheckid}=${unique.value}`) : index.get(`${druleid} ${ip}`);
  if (known === undefined && found.length === 0) return;
  const [id, before] = [known ?? draft.next('lastId'), draft.get('devices', known ?? 0)];
  const presence = (earlier: DiscoveryState | undefined, isUp: boolean): DiscoveryState => ({
    isUp,
    since: earlier?.isUp === isUp ? earlier.since : draft.clock,
  });
  const checkedStill = (before?.services ?? []).filter((each) => checks.has(each.dcheckid));
  const [here, elsewhere] = [
    checkedStill.filter((each) => each.ip === ip),
    checkedStill.filter((each) => each.ip !== ip),
  ];
  const same = (a: { dcheckid: number; port: number }, b: typeof a): boolean =>
    a.dcheckid === b.dcheckid && a.port === b.port;
  const services = [...here, ...found.filter((answer) => !here.some((each) => same(each, answer)))].map((each) => {
    const [earlier, answer] = [here.find((other) => same(other, each)), found.find((other) => same(other, each))];
    return {
      ...each,
      ...answer,
      ip,
      dns,
      dserviceid: earlier?.dserviceid ?? draft.next('lastId'),
      ...presence(earlier, answer !== undefined),
      status: statusOf(earlier, answer !== undefined),
    };
  });
  const device = {
    druleid,
    ...presence(
      before,
      [...services, ...elsewhere].some(({ isUp }) => isUp),
    ),
    services: [...elsewhere, ...services.map(({ status: _, ...each }) => each)],
  };
  if (!isDeepStrictEqual(device, before)) draft.set('devices', id, device);
  for (const key of keysOf(device)) index.set(key, id);

  const common = {
    proxyid,
    druleid,
    ip,
    dns,
    ...namesOf([...checks.values()], found, ip, dns),
    interfaces: interfacesOf(checks, found, ip, dns),
  };
  const raise = (
    object: number,
    objectid: number,
    value: number,
    { since }: DiscoveryState,
    more: Pick<DiscoveryData, 'port' | 'value'> & Partial<DiscoveryData>,
  ): void => {
    const name = `${ip}${more.type === undefined ? '' : `, ${nameOfCode(ProbeType, more.type)} on port ${more.port}`}: ${nameOfCode(DiscoveryStatus, value)}`;
    announce(
      draft,
      draft.compose({
        source: EventSource.discovery,
        object,
        objectid,
        ...draft.moment,
        value,
        name,
        sighting: { ...common, seconds: draft.clock - since, ...more },
      }),
    );
  };
  for (const each of services)
    raise(EventObject.deviceService, each.dserviceid, each.status, each, {
      port: each.port,
      value: each.value,
      dcheckid: each.dcheckid,
      type: checks.get(each.dcheckid)!.type,
    });
  raise(EventObject.device, id, statusOf(before, device.isUp), device, { port: 0, value: '' });
}

function namesOf(
  checks: readonly NetworkCheck[],
  found: readonly ProbeAnswer[],
  ip: string,
  dns: string,
): Pick<DiscoveryData, 'host' | 'name'> {
  const from = (field: 'host_source' | 'name_source'): string => {
    const asked = checks.find((check) => check[field] === NameSource.value);
    const source = checks[0]![field];
    return (
      (asked && found.find(({ dcheckid }) => dcheckid === asked.dcheckid)?.value) ||
      (source === NameSource.hostName ? '' : source === NameSource.IP ? ip : dns || ip)
    );
  };
  return { host: from('host_source') || dns || ip, name: from('name_source') };
}

function interfacesOf(
  checks: ReadonlyMap<number, NetworkCheck>,
  found: readonly ProbeAnswer[],
  ip: string,
  dns: string,
): DiscoveryData['interfaces'] {
  const all = found.flatMap(({ dcheckid, port }): Input[] => {
    const check = checks.get(dcheckid)!;
    const details = snmpDetailsOf(check);
    return details
      ? [{ type: InterfaceType.SNMP, port, details }]
      : check.type === ProbeType.agent
        ? [{ type: InterfaceType.agent, port }]
        : [];
  });
  return (all.length > 0 ? all : [{ type: InterfaceType.agent, port: 10_050 }]).map((each) => ({
    ...each,
    useip: 1,
    ip,
    dns,
  }));
}
