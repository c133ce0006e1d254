import { type Access, actionReferences, editors, groupAndSubgroups, type Tables } from '@tocsin/config';
import { type GlobalScript, GroupType, Right } from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { idList } from '../get/options.ts';
import { byParam } from '../get/resource.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { relatedByIds } from './relations.ts';

export function scriptResource({ config, resources }: ResourceContext): ConfigResource<GlobalScript> {
  const groupsOf = (script: GlobalScript, access: Access): number[] =>
    [...hostGroupsOf(config.tables, script)].filter((id) => access.onGroup(id) >= script.host_access);
  function hostsOf(script: GlobalScript, access: Access): number[] {
    const groupids = [...hostGroupsOf(config.tables, script)].filter((id) => access.onGroup(id) >= Right.read);
    const hostids = new Set(groupids.flatMap((id) => config.tables.host.idsWhere('groups', id)));
    return [...hostids].filter((id) => access.onHosts([id]) >= script.host_access);
  }
  return defineResource(config, 'script', {
    idName: 'scriptid',
    editor: editors.script,
    writtenBy: isSuperAdmin,
    publicNames: [
      'name',
      'type',
      'scope',
      'menu_path',
      'groupid',
      'usrgrpid',
      'host_access',
      'confirmation',
      'url',
      'new_window',
      'description',
      'manualinput',
      'manualinput_prompt',
      'manualinput_validator',
      'manualinput_validator_type',
      'manualinput_default_value',
      'selectGroups',
      'selectHostGroups',
      'selectHosts',
      'selectActions',
    ],
    conditions: {
      hostids: byParam(idList, (script, hostids) =>
        hostids.some((hostid) => isScriptFor(config.tables, script, hostid)),
      ),
      groupids: byParam(idList, (script, groupids) => {
        const groups = hostGroupsOf(config.tables, script);
        return groupids.some((id) => groups.has(id));
      }),
      usrgrpids: byParam(idList, ({ usrgrpid }, usrgrpids) => usrgrpid === 0 || usrgrpids.includes(usrgrpid)),
    },
    relations: {
      selectGroups: relatedByIds(resources, 'groups', 'hostgroup', groupsOf),
      selectHostGroups: relatedByIds(resources, 'hostgroups', 'hostgroup', groupsOf),
      selectHosts: relatedByIds(resources, 'hosts', 'host', hostsOf),
      selectActions: relatedByIds(resources, 'actions', 'action', ({ id }) =>
        config.tables.action
          .ids()
          .filter((actionid) => actionReferences(config.tables, actionid, 'script').includes(id)),
      ),
    },
  });
}

/** The host groups that a script is for: its own and their subgroups, or all. */
function hostGroupsOf(tables: Tables, { groupid }: GlobalScript): Set<number> {
  const ids = groupid === 0 ? tables.group.ids() : [...groupAndSubgroups(tables, tables.group.get(groupid).name)];
  return new Set(ids.filter((id) => tables.group.get(id).type === GroupType.host));
}

/** Whether the host is in the host group that the script is limited to, if there is one. */
export function isScriptFor(tables: Tables, { groupid }: GlobalScript, hostid: number): boolean {
  const groups = groupid === 0 ? undefined : groupAndSubgroups(tables, tables.group.find(groupid)?.name ?? '');
  return tables.host.find(hostid)?.groups.some((id) => groups?.has(id) ?? true) ?? false;
}
