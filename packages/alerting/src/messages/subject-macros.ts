import type { ConfigStore } from '@tocsin/config';
import { UNKNOWN } from '@tocsin/macros';
import {
  type BusinessService,
  DiscoveryCheckType,
  DiscoveryStatus,
  EventObject,
  EventSource,
  formatAge,
  type MonitoringEvent,
} from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import { ServiceTree } from '../services/service-tree.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { Device, DiscoveryState } from '../state/state-tables.ts';
import { describeProblem, type MacroContext, type MacroTable, tagMacros } from './event-macros.ts';
import type { MacroSources } from './macro-sources.ts';
import { ReaderRights } from './reader-rights.ts';

/** The macros of an internal event about an item or LLD rule. */
export function itemStateMacros({ event, recovery }: MacroContext & { event: MonitoringEvent }): MacroTable {
  return {
    'ITEM.STATE': () => (recovery ? 'Normal' : 'Not supported'),
    'ITEM.STATE.ERROR': () => (recovery ? '' : event.name),
  };
}

/** The macros of an autoregistration or network discovery event. */
export function discoveryMacros(
  { config, state, now }: MacroSources,
  { source, object, objectid, value, sighting: discovery }: MonitoringEvent,
): MacroTable {
  const { ip, dns, port, host, seconds = 0, type, druleid = 0 } = discovery!;
  if (source === EventSource.autoregistration)
    return {
      'HOST.HOST': () => host,
      'HOST.NAME': () => host,
      HOSTNAME: () => host,
      'HOST.IP': () => ip,
      IPADDRESS: () => ip,
      'HOST.DNS': () => dns,
      'HOST.PORT': () => port,
      'HOST.METADATA': () => discovery!.value,
    };
  const isAboutService = object === EventObject.deviceService;
  const ofEvent = { isUp: value === DiscoveryStatus.up || value === DiscoveryStatus.discovered, since: now - seconds };
  const hasService = ({ services }: Device): boolean => services.some(({ dserviceid }) => dserviceid === objectid);
  const device = (): DiscoveryState =>
    (isAboutService && [...state.tables.devices.values()].find(hasService)) || ofEvent;
  const statusOf = ({ isUp }: DiscoveryState): string => (isUp ? 'UP' : 'DOWN');
  return {
    'DISCOVERY.DEVICE.IPADDRESS': () => ip,
    'DISCOVERY.DEVICE.DNS': () => dns,
    'DISCOVERY.DEVICE.STATUS': () => statusOf(device()),
    'DISCOVERY.DEVICE.UPTIME': () => formatAge(now - device().since),
    'DISCOVERY.RULE.NAME': () => config.tables.drule.find(druleid)?.name,
    'DISCOVERY.SERVICE.NAME': () => (isAboutService ? nameOfCode(DiscoveryCheckType, type!) : UNKNOWN),
    'DISCOVERY.SERVICE.PORT': () => (isAboutService ? port : UNKNOWN),
    'DISCOVERY.SERVICE.STATUS': () => (isAboutService ? statusOf(ofEvent) : UNKNOWN),
    'DISCOVERY.SERVICE.UPTIME': () => (isAboutService ? formatAge(seconds) : UNKNOWN),
  };
}

/** The `{SERVICE.*}` macros. The root causes list only problems that the recipient may see. */
export function serviceMacros(
  config: ConfigStore,
  state: RuntimeState,
  service: BusinessService,
  { alert }: MacroContext,
  key: string | undefined,
  now: number,
): MacroTable {
  const { tables } = config;
  const reader = new ReaderRights(config, { alert });
  return {
    'SERVICE.ID': () => service.id,
    'SERVICE.NAME': () => service.name,
    'SERVICE.DESCRIPTION': () => service.description,
    'SERVICE.ROOTCAUSE': () =>
      new ServiceTree(tables, state.problems.values())
        .rootCauses(service.id)
        .filter((problem) => reader.maySee(problem))
        .map((problem) => describeProblem(tables, problem, now))
        .join('\n'),
    ...tagMacros('SERVICE', service.tags, key),
  };
}
