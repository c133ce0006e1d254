import { conditionTypeOf } from '@tocsin/alerting';
import { actionReferences, editors } from '@tocsin/config';
import {
  type Action,
  ConditionType,
  type Correlation,
  type CorrelationCondition,
  CorrelationConditionType,
  type Kind,
  type Maintenance,
  type Operation,
  OPERATION_LISTS,
  OperationType,
} from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { byList, type Condition, embedded, embeddedOne, type Relation } from '../get/resource.ts';
import { formatFilter, withPartIds } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { groupRelations, relatedByIds } from './relations.ts';

/** Each list of operations gets its own range of operation ids. */
const IDS_PER_OPERATION_LIST = 1000;

export function actionResource({ config }: ResourceContext): ConfigResource<Action> {
  const operations = (list: (typeof OPERATION_LISTS)[number]): Relation<Action> =>
    embedded(list, (action) =>
      withPartIds(
        action[list].map((operation) => formatOperation(operation, list === 'operations')),
        'operationid',
        'actionid',
        action.id,
        IDS_PER_OPERATION_LIST * OPERATION_LISTS.indexOf(list),
      ),
    );
  const referencing = (wanted: Kind): Condition<Action> =>
    byList(({ id }) => actionReferences(config.tables, id, wanted));
  const inConditions = (type: number): Condition<Action> =>
    byList(({ filter }) =>
      filter.conditions.filter(({ conditiontype }) => conditiontype === type).map(({ value }) => Number(value)),
    );
  return defineResource(config, 'action', {
    idName: 'actionid',
    editor: editors.action,
    sortable: ['name', 'status'],
    conditions: {
      groupids: inConditions(ConditionType['host group']),
      hostids: inConditions(ConditionType.host),
      triggerids: inConditions(ConditionType.trigger),
      mediatypeids: referencing('mediatype'),
      userids: referencing('user'),
      usrgrpids: referencing('usergroup'),
      scriptids: referencing('script'),
    },
    relations: {
      selectFilter: embeddedOne('filter', ({ filter }) => formatFilter(filter, conditionTypeOf)),
      selectOperations: operations('operations'),
      selectRecoveryOperations: operations('recovery_operations'),
      selectUpdateOperations: operations('update_operations'),
    },
  });
}

/** Adds the lists that the operation's type has, even if empty. Recovery and update operations have no step fields. */
function formatOperation(operation: Operation, hasSteps: boolean): object {
  const { esc_period: _, esc_step_from: __, esc_step_to: ___, opconditions: ____, ...stepless } = operation;
  const lists = {
    [OperationType.message]: { opmessage_usr: [], opmessage_grp: [] },
    [OperationType.command]: { opcommand_hst: [], opcommand_grp: [] },
  }[operation.operationtype as 0];
  return { ...lists, ...JSON.parse(JSON.stringify(hasSteps ? operation : stepless)) } as object;
}

/** A condition that compares a group or a value does so by "equals" unless it says otherwise. */
function withOperator(condition: CorrelationCondition): CorrelationCondition {
  const { newGroup, oldTagValue, newTagValue } = CorrelationConditionType;
  const compares = [newGroup, oldTagValue, newTagValue].some((type) => type === condition.type);
  return compares ? { ...condition, operator: condition.operator ?? 0 } : condition;
}

export function correlationResource({ config }: ResourceContext): ConfigResource<Correlation> {
  return defineResource(config, 'correlation', {
    idName: 'correlationid',
    editor: editors.correlation,
    writtenBy: isSuperAdmin,
    sortable: ['name', 'status'],
    relations: {
      selectFilter: embeddedOne('filter', ({ filter }) =>
        formatFilter({ ...filter, conditions: filter.conditions.map(withOperator) }, ({ type }) => type),
      ),
      selectOperations: embedded('operations', ({ operations }) => operations),
    },
  });
}

export function maintenanceResource(context: ResourceContext): ConfigResource<Maintenance> {
  const { config, resources } = context;
  return defineResource(config, 'maintenance', {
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
          .flatMap((hostid) => config.tables.maintenance.idsWhere('hosts', hostid)),
      ],
      hostids: (id) => config.tables.maintenance.idsWhere('hosts', id),
    },
    relations: {
      ...groupRelations(context, ({ groups }: Maintenance) => groups),
      selectHosts: relatedByIds(resources, 'hosts', 'host', ({ hosts }) => hosts),
      selectTags: embedded('tags', ({ tags }) => tags),
      selectTimeperiods: embedded('timeperiods', ({ timeperiods }) => timeperiods),
    },
  });
}
