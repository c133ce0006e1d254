import { kindOfCondition } from '@tocsin/alerting';
import { editors, groupsUnder, type Tables } from '@tocsin/config';
import {
  type Action,
  type Correlation,
  type GlobalScript,
  type Kind,
  type Maintenance,
  MediaKind,
  type MediaType,
  type Operation,
  OPERATION_LISTS,
  OperationType,
} from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { idList } from '../get/options.ts';
import { among, type Condition, own, type Relation, single, when } from '../get/resource.ts';
import { mentionedBy } from '../rights.ts';
import { configured, type ConfiguredResource, constants, shownFilter, withPartIds } from './configured.ts';
import type { ResourceContext } from './index.ts';
import { groupRelations, linked } from './linked.ts';

export function mediaTypeResource({ config, all }: ResourceContext): ConfiguredResource<MediaType> {
  const usersOf = ({ id }: MediaType): number[] =>
    [...config.tables.user.all()]
      .filter(({ medias }) => medias.some(({ mediatypeid }) => mediatypeid === id))
      .map((user) => user.id);
  return configured(config, 'mediatype', {
    idName: 'mediatypeid',
    editor: editors.mediatype,
    writtenBy: isSuperAdmin,
    publicNames: ['name', 'type', 'status', 'maxattempts', 'description'],
    adapt: ({ content_type: format, exec_params: lines, ...input }) => ({
      ...input,
      message_format: input.message_format ?? format,
      parameters:
        typeof lines === 'string' && lines !== ''
          ? lines
              .replace(/\n$/, '')
              .split('\n')
              .map((value) => ({ value }))
          : input.parameters,
    }),
    fields: {
      content_type: (type) => type.message_format,
      parameters: ({ type, parameters }) =>
        type === MediaKind.script ? parameters.map(({ value }, sortorder) => ({ sortorder, value })) : parameters,
    },
    conditions: { userids: among(usersOf) },
    relations: {
      selectMessageTemplates: own('message_templates', (type) => type.message_templates),
      selectUsers: linked(all, 'users', 'user', usersOf),
    },
  });
}

export function scriptResource(setting: ResourceContext): ConfiguredResource<GlobalScript> {
  const { config } = setting;
  return configured(config, 'script', {
    idName: 'scriptid',
    editor: editors.script,
    writtenBy: isSuperAdmin,
    publicNames: [
      'name',
      'type',
      'scope',
      'menu_path',
      'groupid',
      'host_access',
      'confirmation',
      'url',
      'new_window',
      'description',
    ],
    fields: constants({
      manualinput: 0,
      manualinput_prompt: '',
      manualinput_validator: '',
      manualinput_validator_type: 0,
      manualinput_default_value: '',
    }),
    conditions: {
      hostids: when(idList, (script, hostids) => hostids.some((hostid) => isScriptFor(config.tables, script, hostid))),
    },
    relations: groupRelations(setting, ({ groupid }: GlobalScript) => (groupid === 0 ? [] : [groupid])),
  });
}

export function isScriptFor(tables: Tables, { groupid }: GlobalScript, hostid: number): boolean {
  const groups = groupid === 0 ? undefined : groupsUnder(tables, tables.group.get(groupid).name);
  return tables.host.find(hostid)?.groups.some((id) => groups?.has(id) ?? true) ?? false;
}

export function actionResource({ config }: ResourceContext): ConfiguredResource<Action> {
  const operations = (list: (typeof OPERATION_LISTS)[number]): Relation<Action> =>
    own(list, (action) =>
      withPartIds(
        action[list].map((each) => shownOperation(each, list === 'operations')),
        'operationid',
        'actionid',
        action.id,
        1000 * OPERATION_LISTS.indexOf(list),
      ),
    );
  const mentioning = (wanted: Kind): Condition<Action> => among(({ id }) => mentionedBy(config.tables, id, wanted));
  return configured(config, 'action', {
    idName: 'actionid',
    editor: editors.action,
    sortable: ['name', 'status'],
    conditions: {
      groupids: mentioning('group'),
      hostids: mentioning('host'),
      triggerids: mentioning('trigger'),
      mediatypeids: mentioning('mediatype'),
      userids: mentioning('user'),
      usrgrpids: mentioning('usergroup'),
      scriptids: mentioning('script'),
    },
    relations: {
      selectFilter: single('filter', ({ filter }) => shownFilter(filter, kindOfCondition)),
      selectOperations: operations('operations'),
      selectRecoveryOperations: operations('recovery_operations'),
      selectUpdateOperations: operations('update_operations'),
    },
  });
}

/** With the lists that its type has, empty or not, and for a recovery or an update without steps. */
function shownOperation(operation: Operation, hasSteps: boolean): object {
  const { esc_period: _, esc_step_from: __, esc_step_to: ___, opconditions: ____, ...stepless } = operation;
  const lists = {
    [OperationType.message]: { opmessage_usr: [], opmessage_grp: [] },
    [OperationType.command]: { opcommand_hst: [], opcommand_grp: [] },
  }[operation.operationtype as 0];
  return { ...lists, ...JSON.parse(JSON.stringify(hasSteps ? operation : stepless)) } as object;
}

export function correlationResource({ config }: ResourceContext): ConfiguredResource<Correlation> {
  return configured(config, 'correlation', {
    idName: 'correlationid',
    editor: editors.correlation,
    writtenBy: isSuperAdmin,
    sortable: ['name', 'status'],
    relations: {
      selectFilter: single('filter', ({ filter }) => shownFilter(filter, ({ type }) => type)),
      selectOperations: own('operations', ({ operations }) => operations),
    },
  });
}

export function maintenanceResource(setting: ResourceContext): ConfiguredResource<Maintenance> {
  const { config, all } = setting;
  return configured(config, 'maintenance', {
    idName: 'maintenanceid',
    editor: editors.maintenance,
    adapt: ({ hostids, groupids, ...input }) => ({
      ...input,
      hosts: input.hosts ?? hostids,
      groups: input.groups ?? groupids,
    }),
    sortable: ['name', 'maintenance_type', 'active_since', 'active_till'],
    lookups: {
      groupids: (id) => [
        ...config.tables.maintenance.idsWhere('groups', id),
        ...config.tables.host
          .idsWhere('groups', id)
          .flatMap((each) => config.tables.maintenance.idsWhere('hosts', each)),
      ],
      hostids: (id) => [
        ...config.tables.maintenance.idsWhere('hosts', id),
        ...(config.tables.host.find(id)?.groups ?? []).flatMap((each) =>
          config.tables.maintenance.idsWhere('groups', each),
        ),
      ],
    },
    relations: {
      ...groupRelations(setting, ({ groups }: Maintenance) => groups),
      selectHosts: linked(all, 'hosts', 'host', ({ hosts }) => hosts),
      selectTags: own('tags', ({ tags }) => tags),
      selectTimeperiods: own('timeperiods', ({ timeperiods }) => timeperiods),
    },
  });
}
