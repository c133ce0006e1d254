import { editors, isTemplate, ownersOf, type Tables } from '@tocsin/config';
import { type Group, GroupType, type Host, isMonitored } from '@tocsin/model';
import { forSuperAdmins } from '../context.ts';
import { ifFlagSet, type Query } from '../get/resource.ts';
import { constantFields } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { aliasesNamed, realGroupId } from './group-aliases.ts';
import { groupDiscoveryRelations } from './group-discovery.ts';
import { contentTests } from './hosts.ts';
import { relatedByIds } from './relations.ts';

export function groupResource(context: ResourceContext, role: 'hostgroup' | 'templategroup'): ConfigResource<Group> {
  const { config, resources } = context;
  const tables = (): Tables => config.tables;
  const members = ({ id }: Group): readonly number[] => tables().host.idsWhere('groups', id);
  const groupsOf = (hostid: number): readonly number[] => tables().host.find(hostid)?.groups ?? [];
  const ofContent = contentTests(tables);
  const tests: Record<string, (host: Host) => boolean> = {
    ...ofContent,
    // Unlike host.get, these two ask about the host's own status too.
    with_monitored_items: (host) => isMonitored(host) && ofContent.with_monitored_items!(host),
    with_monitored_triggers: (host) => isMonitored(host) && ofContent.with_monitored_triggers!(host),
    with_hosts: (host) => !isTemplate(host),
    real_hosts: (host) => !isTemplate(host),
    with_monitored_hosts: isMonitored,
    monitored_hosts: isMonitored,
    with_templates: isTemplate,
    templated_hosts: isTemplate,
  };
  const resource = defineResource(config, 'group', {
    idName: 'groupid',
    editor: editors[role],
    includes: ({ type }) => type === (role === 'hostgroup' ? GroupType.host : GroupType.template),
    omittedFields: role === 'hostgroup' ? [] : ['flags'],
    fields: role === 'hostgroup' ? constantFields({ internal: 0 }) : {},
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
        ifFlagSet((group: Group) => members(group).some((id) => test(tables().host.get(id)))),
      ]),
    ),
    relations: {
      ...groupDiscoveryRelations(context),
      selectHosts: relatedByIds(resources, 'hosts', 'host', members),
      selectTemplates: relatedByIds(resources, 'templates', 'template', members),
    },
  });
  const aliasesFor = ({ options }: Query): Group[] =>
    role === 'hostgroup' ? [] : aliasesNamed(tables(), options.filter.name ?? []);
  return {
    ...resource,
    create: forSuperAdmins(resource.create.run),
    *source(query) {
      yield* resource.source(query) as Iterable<Group | undefined>;
      yield* aliasesFor(query);
    },
    // An alias is not in the table, and a group refers to nothing that could be deleted.
    reload: undefined,
    rightOn: (group, access) => resource.rightOn({ ...group, id: realGroupId(group.id) }, access),
  };
}
