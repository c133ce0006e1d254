import { editors, isTemplate, ownersOf, type Tables } from '@tocsin/config';
import { type Group, GroupType, type Host, isMonitored } from '@tocsin/model';
import { forSuperAdmins } from '../context.ts';
import { only, type Query } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants } from './configured.ts';
import { contentTests } from './hosts.ts';
import type { ResourceContext } from './index.ts';
import { linked } from './linked.ts';
import { twinsNamed, withoutTwin } from './twin-groups.ts';

export function groupResource(
  { config, all }: ResourceContext,
  role: 'hostgroup' | 'templategroup',
): ConfiguredResource<Group> {
  const tables = (): Tables => config.tables;
  const members = ({ id }: Group): readonly number[] => tables().host.idsWhere('groups', id);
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
  const resource = configured(config, 'group', {
    idName: 'groupid',
    editor: editors[role],
    includes: ({ type }) => type === (role === 'hostgroup' ? GroupType.host : GroupType.template),
    without: role === 'hostgroup' ? [] : ['flags'],
    fields: role === 'hostgroup' ? constants({ internal: 0 }) : {},
    lookups: {
      hostids: groupsOf,
      templateids: groupsOf,
      triggerids: (id) => ownersOf(tables(), 'trigger', id).flatMap(groupsOf),
      graphids: (id) => ownersOf(tables(), 'graph', id).flatMap(groupsOf),
      maintenanceids: (id) => tables().maintenance.find(id)?.groups ?? [],
    },
    conditions: Object.fromEntries(
      Object.entries(tests).map(([name, test]) => [
        name,
        only((group: Group) => members(group).some((id) => test(tables().host.get(id)))),
      ]),
    ),
    relations: {
      selectHosts: linked(all, 'hosts', 'host', members),
      selectTemplates: linked(all, 'templates', 'template', members),
    },
  });
  const twinsFor = ({ options }: Query): Group[] =>
    role === 'hostgroup' ? [] : twinsNamed(tables(), options.filter.name ?? []);
  return {
    ...resource,
    create: forSuperAdmins(resource.create.run),
    source: (query) => [...(resource.source(query) as Iterable<Group>), ...twinsFor(query)],
    rightOn: (group, access) => resource.rightOn({ ...group, id: withoutTwin(group.id) }, access),
  };
}
