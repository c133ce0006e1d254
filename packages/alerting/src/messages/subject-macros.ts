import type { ConfigStore } from '@tocsin/config';
import {
  type BusinessService,
  DiscoveryCheckType,
  EventObject,
  EventSource,
  formatAge,
  type MonitoringEvent,
} from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import { ServiceTree } from '../services/service-tree.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import { describeProblem, type MacroContext, type MacroTable, tagMacros } from './event-macros.ts';
import { ReaderRights } from './reader-rights.ts';

const DISCOVERY_STATES = ['UP', 'DOWN', 'DISCOVERED', 'LOST'];

/** The macros of an internal event about an item or LLD rule. */
export function itemStateMacros({ event, recovery }: MacroContext & { event: MonitoringEvent }): MacroTable {
  return {
    'ITEM.STATE': () => (recovery ? 'Normal' : 'Not supported'),
    'ITEM.STATE.ERROR': () => (recovery ? '' : event.name),
  };
}

/** The macros of an autoregistration or network discovery event. */
export function discoveryMacros(
  { tables }: ConfigStore,
  { source, object, value, sighting: discovery }: MonitoringEvent,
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
  const part = object === EventObject.device ? 'DEVICE' : 'SERVICE';
  return {
    'DISCOVERY.DEVICE.IPADDRESS': () => ip,
    'DISCOVERY.DEVICE.DNS': () => dns,
    'DISCOVERY.DEVICE.STATUS': () => (value % 2 === 0 ? 'UP' : 'DOWN'),
    'DISCOVERY.RULE.NAME': () => tables.drule.find(druleid)?.name,
    'DISCOVERY.SERVICE.NAME': () => (type === undefined ? type : nameOfCode(DiscoveryCheckType, type)),
    'DISCOVERY.SERVICE.PORT': () => (type === undefined ? type : port),
    [`DISCOVERY.${part}.STATUS`]: () => DISCOVERY_STATES[value],
    [`DISCOVERY.${part}.UPTIME`]: () => formatAge(seconds),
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
