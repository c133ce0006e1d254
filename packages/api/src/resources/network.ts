import type { Device, DiscoveryState } from '@tocsin/alerting';
import { type Access, editors } from '@tocsin/config';
import { disclosableChecks, type NetworkCheck, type NetworkRule, Right, UserType } from '@tocsin/model';
import type { Context } from '../context.ts';
import { among, fieldsNamed, own, related, type Resource } from '../get/resource.ts';
import { configured, type ConfiguredResource } from './configured.ts';
import { withProxyid } from './hosts.ts';
import type { ResourceContext } from './index.ts';
import { linked } from './linked.ts';

const adminsOnly = (_: unknown, access: Access): number => (access.type >= UserType.admin ? Right.read : Right.deny);

type ShownDevice = Device & { readonly dhostid: number };
type ShownService = Device['services'][number] & { readonly dhostid: number; readonly druleid: number };

const presenceFields: Resource<DiscoveryState>['fields'] = {
  status: ({ isUp }) => Number(!isUp),
  lastup: ({ isUp, since }) => (isUp ? since : 0),
  lastdown: ({ isUp, since }) => (isUp ? 0 : since),
};

const devicesOf = ({ alerting }: Context): ShownDevice[] =>
  Array.from(alerting.status.ledgers.devices, ([dhostid, device]) => ({ ...device, dhostid }));
const servicesOf = ({ services, dhostid, druleid }: ShownDevice): ShownService[] =>
  services.map((each) => ({ ...each, dhostid, druleid }));
const checksOf = ({ id, dchecks }: NetworkRule): (NetworkCheck & { druleid: number })[] =>
  disclosableChecks(dchecks).map((each) => ({ ...each, druleid: id }));

export function networkRuleResource(setting: ResourceContext): ConfiguredResource<NetworkRule> {
  return configured(setting.config, 'drule', {
    idName: 'druleid',
    editor: editors.drule,
    adapt: withProxyid,
    fields: { proxy_hostid: (rule) => rule.proxyid },
    relations: {
      selectDChecks: own('dchecks', checksOf),
      selectDHosts: related(
        'dhosts',
        () => deviceResource(setting),
        ({ id }) => devicesOf(setting).filter(({ druleid }) => druleid === id),
      ),
    },
  });
}

export function networkCheckResource({ config }: ResourceContext): Resource<NetworkCheck & { druleid: number }> {
  return {
    idName: 'dcheckid',
    rightOn: adminsOnly,
    fields: fieldsNamed([
      'dcheckid',
      'druleid',
      'type',
      'ports',
      'key_',
      'uniq',
      'host_source',
      'name_source',
      'snmp_community',
    ]),
    textFields: ['key_'],
    sortable: ['dcheckid', 'druleid'],
    conditions: { dcheckids: among((each) => each.dcheckid), druleids: among((each) => each.druleid) },
    source: () => [...config.tables.drule.all()].flatMap(checksOf),
  };
}

export function deviceResource(setting: ResourceContext): Resource<ShownDevice> {
  return {
    idName: 'dhostid',
    rightOn: adminsOnly,
    fields: { ...fieldsNamed(['dhostid', 'druleid']), ...presenceFields },
    textFields: [],
    sortable: ['dhostid', 'druleid'],
    conditions: { dhostids: among((each) => each.dhostid), druleids: among((each) => each.druleid) },
    relations: {
      selectDServices: related('dservices', () => deviceServiceResource(setting), servicesOf),
      selectDRules: linked(setting.all, 'drules', 'drule', ({ druleid }) => [druleid]),
    },
    source: () => devicesOf(setting),
  };
}

export function deviceServiceResource(setting: ResourceContext): Resource<ShownService> {
  const { config, all } = setting;
  return {
    idName: 'dserviceid',
    rightOn: adminsOnly,
    fields: { ...fieldsNamed(['dserviceid', 'dhostid', 'dcheckid', 'ip', 'dns', 'port', 'value']), ...presenceFields },
    textFields: ['ip', 'dns', 'value'],
    sortable: ['dserviceid', 'dhostid', 'ip'],
    conditions: Object.fromEntries(
      (['dserviceid', 'dhostid', 'dcheckid', 'druleid'] as const).map((name) => [
        `${name}s`,
        among((each: ShownService) => each[name]),
      ]),
    ),
    relations: {
      selectDRules: linked(all, 'drules', 'drule', ({ druleid }) => [druleid]),
      selectHosts: linked(all, 'hosts', 'host', ({ ip }) =>
        config.tables.hostinterface.where('ip', ip).map(({ hostid }) => hostid),
      ),
    },
    source: () => devicesOf(setting).flatMap(servicesOf),
  };
}
