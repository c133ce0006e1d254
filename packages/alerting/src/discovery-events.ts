import { isDeepStrictEqual } from 'node:util';
import { proxyNameOf, SERVER_SOURCE } from '@tocsin/bus';
import type { Input } from '@tocsin/config';
import {
  type DiscoveryCheckResult,
  DiscoveryCheckType,
  type DiscoveryData,
  type DiscoveryReport,
  DiscoveryStatus,
  EventObject,
  EventSource,
  EventValue,
  InterfaceType,
  NameSource,
  type NetworkCheck,
  quote,
  snmpDetailsOf,
} from '@tocsin/model';
import { getOrCreate, nameOfCode } from '@tocsin/utils';
import { hasActionsFor } from './actions/conditions.ts';
import { raiseEvent } from './problems/lifecycle.ts';
import type { Device, DiscoveryState } from './state/state-tables.ts';
import type { StateTransaction } from './state/state-transaction.ts';

const DEFAULT_AGENT_PORT = 10_050;

/** Raises the events for an autoregistration request, or for the result of network discovery at one address. */
export function processDiscoveryReport(
  transaction: StateTransaction,
  report: DiscoveryReport & { readonly source: string },
): void {
  const { proxy, drule } = transaction.config.tables;
  const proxyid = report.source === SERVER_SOURCE ? 0 : proxy.idsWhere('name', proxyNameOf(report.source))[0];
  if (proxyid === undefined) return;
  if (report.of === 'agent') processAutoregistration(transaction, { ...report.sighting, proxyid });
  else if (drule.find(report.druleid)?.proxyid === proxyid) processScanResult(transaction, report, proxyid);
}

/** A known host registers again only when its metadata, proxy or interfaces have changed. */
function processAutoregistration(transaction: StateTransaction, discovery: DiscoveryData): void {
  const { config } = transaction;
  const [hostid] = config.tables.host.idsWhere('host', discovery.host);
  const registration = JSON.stringify([discovery.value, discovery.proxyid, discovery.interfaces]);
  if (
    !hasActionsFor(config, EventSource.autoregistration) ||
    (hostid !== undefined && transaction.get('registrations', hostid) === registration)
  )
    return;
  if (hostid !== undefined) transaction.set('registrations', hostid, registration);
  const name = `The agent ${quote(discovery.host)} has registered`;
  raiseEvent(
    transaction,
    transaction.newEvent({
      source: EventSource.autoregistration,
      object: EventObject.agent,
      objectid: hostid ?? 0,
      ...transaction.timestamp,
      value: EventValue.problem,
      name,
      sighting: discovery,
    }),
  );
}

const deviceIndexes = new WeakMap<StateTransaction, Map<string, number>>();

/** Device ids by rule and address, and by check and received value. Built once per transaction. */
function deviceIndexOf(transaction: StateTransaction): Map<string, number> {
  return getOrCreate(deviceIndexes, transaction, () => {
    const index = new Map<string, number>();
    for (const [id, device] of transaction.state.tables.devices) for (const key of keysOf(device)) index.set(key, id);
    return index;
  });
}

const keysOf = ({ druleid, services }: Device): string[] =>
  services.flatMap(({ ip, dcheckid, value }) => [`${druleid} ${ip}`, `${dcheckid}=${value}`]);

function statusOf(before: DiscoveryState | undefined, isUp: boolean): number {
  if (isUp) return before?.isUp ? DiscoveryStatus.up : DiscoveryStatus.discovered;
  return before?.isUp ? DiscoveryStatus.lost : DiscoveryStatus.down;
}

function isSameService(a: { dcheckid: number; port: number }, b: typeof a): boolean {
  return a.dcheckid === b.dcheckid && a.port === b.port;
}

/** Updates the device at a scanned address, and raises an event for each of its services and for the device. */
function processScanResult(
  transaction: StateTransaction,
  { druleid, ip, dns, answers }: DiscoveryReport & { of: 'address' },
  proxyid: number,
): void {
  const checks = new Map(transaction.config.tables.drule.get(druleid).dchecks.map((check) => [check.dcheckid, check]));
  const found = answers.filter(({ dcheckid }) => checks.has(dcheckid));
  const unique = found.find(({ dcheckid, value }) => checks.get(dcheckid)!.uniq === 1 && value !== '');
  const index = deviceIndexOf(transaction);
  const knownId = unique ? index.get(`${unique.dcheckid}=${unique.value}`) : index.get(`${druleid} ${ip}`);
  if (knownId === undefined && found.length === 0) return;
  const id = knownId ?? transaction.increment('lastId');
  const before = transaction.get('devices', knownId ?? 0);
  const nextState = (earlier: DiscoveryState | undefined, isUp: boolean): DiscoveryState => ({
    isUp,
    since: earlier?.isUp === isUp ? earlier.since : transaction.clock,
  });
  const stillChecked = (before?.services ?? []).filter((service) => checks.has(service.dcheckid));
  const atThisAddress = stillChecked.filter((service) => service.ip === ip);
  const elsewhere = stillChecked.filter((service) => service.ip !== ip);
  const newlyFound = found.filter((answer) => !atThisAddress.some((service) => isSameService(service, answer)));
  const services = [...atThisAddress, ...newlyFound].map((service) => {
    const earlier = atThisAddress.find((other) => isSameService(other, service));
    const answer = found.find((other) => isSameService(other, service));
    return {
      ...service,
      ...answer,
      ip,
      dns,
      dserviceid: earlier?.dserviceid ?? transaction.increment('lastId'),
      ...nextState(earlier, answer !== undefined),
      status: statusOf(earlier, answer !== undefined),
    };
  });
  const device = {
    druleid,
    ...nextState(
      before,
      [...services, ...elsewhere].some(({ isUp }) => isUp),
    ),
    services: [...elsewhere, ...services.map(({ status: _, ...service }) => service)],
  };
  if (!isDeepStrictEqual(device, before)) transaction.set('devices', id, device);
  for (const key of keysOf(device)) index.set(key, id);

  const common = {
    proxyid,
    druleid,
    ip,
    dns,
    ...namesOf([...checks.values()], found, ip, dns),
    interfaces: interfacesOf(checks, found, ip, dns),
  };
  const raiseDiscoveryEvent = (
    object: number,
    objectid: number,
    value: number,
    { since }: DiscoveryState,
    details: Pick<DiscoveryData, 'port' | 'value'> & Partial<DiscoveryData>,
  ): void => {
    const service =
      details.type === undefined ? '' : `, ${nameOfCode(DiscoveryCheckType, details.type)} on port ${details.port}`;
    const name = `${ip}${service}: ${nameOfCode(DiscoveryStatus, value)}`;
    raiseEvent(
      transaction,
      transaction.newEvent({
        source: EventSource.discovery,
        object,
        objectid,
        ...transaction.timestamp,
        value,
        name,
        sighting: { ...common, seconds: transaction.clock - since, ...details },
      }),
    );
  };
  for (const service of services)
    raiseDiscoveryEvent(EventObject.deviceService, service.dserviceid, service.status, service, {
      port: service.port,
      value: service.value,
      dcheckid: service.dcheckid,
      type: checks.get(service.dcheckid)!.type,
    });
  raiseDiscoveryEvent(EventObject.device, id, statusOf(before, device.isUp), device, { port: 0, value: '' });
}

/** The technical and visible names for a discovered host, as the rule's checks ask for them. */
function namesOf(
  checks: readonly NetworkCheck[],
  found: readonly DiscoveryCheckResult[],
  ip: string,
  dns: string,
): Pick<DiscoveryData, 'host' | 'name'> {
  const nameFrom = (field: 'host_source' | 'name_source'): string => {
    const namingCheck = checks.find((check) => check[field] === NameSource.value);
    const received = namingCheck && found.find(({ dcheckid }) => dcheckid === namingCheck.dcheckid)?.value;
    if (received) return received;
    const source = checks[0]![field];
    if (source === NameSource.hostName) return '';
    return source === NameSource.IP ? ip : dns || ip;
  };
  return { host: nameFrom('host_source') || dns || ip, name: nameFrom('name_source') };
}

function interfacesOf(
  checks: ReadonlyMap<number, NetworkCheck>,
  found: readonly DiscoveryCheckResult[],
  ip: string,
  dns: string,
): DiscoveryData['interfaces'] {
  const interfaces = found.flatMap(({ dcheckid, port }): Input[] => {
    const check = checks.get(dcheckid)!;
    const details = snmpDetailsOf(check);
    if (details) return [{ type: InterfaceType.SNMP, port, details }];
    return check.type === DiscoveryCheckType.agent ? [{ type: InterfaceType.agent, port }] : [];
  });
  return (interfaces.length > 0 ? interfaces : [{ type: InterfaceType.agent, port: DEFAULT_AGENT_PORT }]).map(
    (fields) => ({
      ...fields,
      useip: 1,
      ip,
      dns,
    }),
  );
}
