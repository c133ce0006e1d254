import {
  editors,
  hostOfItem,
  hostsOfTrigger,
  type Input,
  isTemplate,
  type Tables,
  triggersOfHost,
} from '@tocsin/config';
import { type Group, GroupType, type Host, HostStatus, Status } from '@tocsin/model';
import type { Context } from '../context.ts';
import { only, related } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants, type Declaration } from './configured.ts';
import type { Resources } from './index.ts';

const isMonitored = (host: Host): boolean => host.status === HostStatus.enabled;

/** The `with_…` flags, which hosts and groups share. */
function contentTests(tables: () => Tables): Record<string, (host: Host) => boolean> {
  const items = ({ id }: Host): readonly number[] => tables().item.idsWhere('hostid', id);
  const triggers = ({ id }: Host): number[] => triggersOfHost(tables(), id);
  return {
    with_items: (host) => items(host).length > 0,
    with_triggers: (host) => triggers(host).length > 0,
    with_monitored_items: (host) =>
      isMonitored(host) && items(host).some((id) => tables().item.field(id, 'status') === Status.enabled),
    with_monitored_triggers: (host) =>
      isMonitored(host) && triggers(host).some((id) => tables().trigger.field(id, 'status') === Status.enabled),
  };
}

export function groupResource(
  { config }: Context,
  all: () => Resources,
  role: 'hostgroup' | 'templategroup',
): ConfiguredResource<Group> {
  const tables = (): Tables => config.tables;
  const members = ({ id }: Group): Host[] => tables().host.where('groups', id);
  const groupsOf = (hostid: number): readonly number[] => tables().host.find(hostid)?.groups ?? [];
  const tests: Record<string, (host: Host) => boolean> = {
    ...contentTests(tables),
    with_hosts: (host) => !isTemplate(host),
    real_hosts: (host) => !isTemplate(host),
    with_monitored_hosts: isMonitored,
    monitored_hosts: isMonitored,
    with_templates: isTemplate,
    templated_hosts: isTemplate,
  };
  return configured(config, 'group', {
    idName: 'groupid',
    editor: editors[role],
    includes: ({ type }) => type === (role === 'hostgroup' ? GroupType.host : GroupType.template),
    fields: role === 'hostgroup' ? constants({ flags: 0, internal: 0 }) : {},
    sortable: ['name'],
    lookups: {
      hostids: groupsOf,
      templateids: groupsOf,
      triggerids: (id) => (tables().trigger.has(id) ? hostsOfTrigger(tables(), id).flatMap(groupsOf) : []),
    },
    conditions: Object.fromEntries(
      Object.entries(tests).map(([name, test]) => [name, only((group: Group) => members(group).some(test))]),
    ),
    relations: {
      selectHosts: related(
        'hosts',
        () => all().host,
        (group) => members(group).filter((host) => !isTemplate(host)),
      ),
      selectTemplates: related(
        'templates',
        () => all().template,
        (group) => members(group).filter(isTemplate),
      ),
    },
  });
}

/** What hosts and templates have in common. */
function shared({ config }: Context, all: () => Resources): Partial<Declaration<'host'>> {
  const tables = (): Tables => config.tables;
  const groups = (host: Host): Group[] => host.groups.map((id) => tables().group.get(id));
  return {
    tags: (host) => host.tags,
    groupings: { groupids: ['groupid', (host) => host.groups] },
    lookups: {
      groupids: (id) => tables().host.idsWhere('groups', id),
      itemids: (id) => (tables().item.has(id) ? [hostOfItem(tables(), id)] : []),
      triggerids: (id) => (tables().trigger.has(id) ? hostsOfTrigger(tables(), id) : []),
    },
    conditions: Object.fromEntries(Object.entries(contentTests(tables)).map(([name, test]) => [name, only(test)])),
    relations: {
      selectGroups: related('groups', () => all().hostgroup, groups),
      selectHostGroups: related('hostgroups', () => all().hostgroup, groups),
      selectTemplateGroups: related('templategroups', () => all().templategroup, groups),
      selectParentTemplates: related(
        'parentTemplates',
        () => all().template,
        (host) => all().template.rows(host.templates),
      ),
      selectItems: related(
        'items',
        () => all().item,
        ({ id }) => tables().item.where('hostid', id),
      ),
      selectTriggers: related(
        'triggers',
        () => all().trigger,
        ({ id }) => all().trigger.rows(triggersOfHost(tables(), id)),
      ),
      selectMacros: related(
        'macros',
        () => all().hostmacro,
        ({ id }) => tables().hostmacro.where('hostid', id),
        { withoutId: true },
      ),
      selectTags: { as: 'tags', objects: (host) => host.tags },
    },
  };
}

export function hostResource(context: Context, all: () => Resources): ConfiguredResource<Host> {
  const { config } = context;
  const common = shared(context, all);
  const interfaces = ({ id }: Host): ReturnType<Resources['hostinterface']['rows']> =>
    config.tables.hostinterface.where('hostid', id);
  return configured(config, 'host', {
    ...common,
    idName: 'hostid',
    editor: editors.host,
    includes: (host) => !isTemplate(host),
    unknownIdIsInvalid: ['update'],
    adapt: withProxyid,
    fields: {
      proxy_hostid: (host) => host.proxyid,
      monitored_by: (host) => Number(host.proxyid !== 0),
      ...constants({ flags: 0, templateid: 0, proxy_groupid: 0, assigned_proxyid: 0, active_available: 0 }),
      ...constants({ maintenanceid: 0, maintenance_status: 0, maintenance_type: 0, maintenance_from: 0 }),
      ...constants({
        ipmi_authtype: -1,
        ipmi_privilege: 2,
        ipmi_username: '',
        ipmi_password: '',
        tls_issuer: '',
        tls_subject: '',
      }),
    },
    hiddenFields: Object.fromEntries(
      (['ip', 'dns', 'port'] as const).map((name) => [
        name,
        (host: Host) => interfaces(host).map((each) => each[name]),
      ]),
    ),
    sortable: ['host', 'name', 'status'],
    lookups: {
      ...common.lookups,
      templateids: (id) => config.tables.host.idsWhere('templates', id),
      proxyids: (id) => config.tables.host.idsWhere('proxyid', id),
      interfaceids: (id) =>
        all()
          .hostinterface.rows([id])
          .map(({ hostid }) => hostid),
    },
    conditions: { ...common.conditions, monitored_hosts: only(isMonitored) },
    relations: {
      ...common.relations,
      selectInterfaces: related('interfaces', () => all().hostinterface, interfaces, { withoutId: true }),
      selectInventory: {
        as: 'inventory',
        isSingle: true,
        objects: (host) => (host.inventory_mode === -1 ? [] : [host.inventory]),
      },
    },
  });
}

/** Takes the spellings of both 6.0 and 7.0. */
function withProxyid({ proxy_hostid: older, monitored_by: monitoredBy, ...input }: Input): Input {
  return { ...input, proxyid: monitoredBy === 0 || monitoredBy === '0' ? 0 : (input.proxyid ?? older) };
}

export function templateResource(context: Context, all: () => Resources): ConfiguredResource<Host> {
  const { config } = context;
  const common = shared(context, all);
  const heirs = (id: number): readonly number[] => config.tables.host.idsWhere('templates', id);
  return configured(config, 'host', {
    ...common,
    idName: 'templateid',
    editor: editors.template,
    includes: isTemplate,
    without: ['proxyid', 'inventory_mode', 'tls_connect', 'tls_accept'],
    fields: constants({ flags: 0 }),
    sortable: ['host', 'name', 'status'],
    lookups: {
      ...common.lookups,
      parentTemplateids: heirs,
      hostids: (id) => config.tables.host.find(id)?.templates ?? [],
    },
    relations: {
      ...common.relations,
      selectHosts: related(
        'hosts',
        () => all().host,
        ({ id }) => all().host.rows(heirs(id)),
      ),
      selectTemplates: related(
        'templates',
        () => all().template,
        ({ id }) => all().template.rows(heirs(id)),
      ),
    },
  });
}
