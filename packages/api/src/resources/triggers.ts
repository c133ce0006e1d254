import { isBlockedByDependency } from '@tocsin/alerting';
import {
  editors,
  expandConstants,
  formatExpandedExpression,
  hostsOfTrigger,
  idsOnHost,
  isTriggerMonitored,
  prototypesOf,
  ruleOf,
  type Tables,
  triggerResolvers,
} from '@tocsin/config';
import { expandMacros } from '@tocsin/macros';
import { type Host, isMonitored, isPrototype, schema, Status, type Trigger } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import type { UserStorage } from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { looseBoolean, type Params, readParam, unixTime } from '../get/options.ts';
import { byFlag, byParam, embedded, embeddedOne, ifFlagSet, related, type Resource } from '../get/resource.ts';
import { lastValuesForMacros } from '../last-values.ts';
import { byOwner, discoveryOf, inheritanceConditions } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { findEvents } from './events.ts';
import { ownerRelations, relatedByIds } from './relations.ts';
import { acknowledgementConditions } from './trigger-acknowledgements.ts';
import { type ExpressionField, functionsOf, withFunctionIds, withoutFunctionIds } from './trigger-functions.ts';

export function triggerResource(
  context: ResourceContext,
  name: 'trigger' | 'triggerprototype',
): ConfigResource<Trigger> {
  const { config, resources, alerting } = context;
  const state = alerting.state;
  const isLive = name === 'trigger';
  const tables = (): Tables => config.tables;
  const hostRows = ({ id }: Trigger): Host[] => hostsOfTrigger(tables(), id).map((hostid) => tables().host.get(hostid));
  const ruleOfTrigger = ({ id, prototypeid }: Trigger): number =>
    ruleOf(tables(), 'trigger', isLive ? prototypeid || id : id);

  const expression =
    (field: ExpressionField) =>
    (trigger: Trigger, params: Params): string => {
      if (readParam(params, 'expandExpression', looseBoolean))
        return formatExpandedExpression(config, trigger, trigger[field]);
      return withFunctionIds(trigger, field);
    };

  /** The texts that `expandDescription` and `expandComment` ask for, which may need the items' last values. */
  async function expandedTexts(
    triggers: readonly Trigger[],
    params: Params,
    storage: UserStorage,
  ): Promise<(trigger: Trigger) => object> {
    const names = readParam(params, 'expandDescription', looseBoolean);
    const comments = readParam(params, 'expandComment', looseBoolean);
    const valueOf = await lastValuesForMacros(
      { config, storage },
      triggers,
      (trigger) => `${names && trigger.description} ${comments && trigger.comments}`,
    );
    return (found) => {
      const trigger = tables().trigger.find(found.id);
      if (!trigger) return { description: found.description, comments: found.comments };
      const resolvers = triggerResolvers(config, trigger, { value: valueOf });
      const expand = (text: string): string => expandMacros(text, resolvers);
      return {
        description: names ? expand(expandConstants(trigger.description, trigger)) : trigger.description,
        comments: comments ? expand(trigger.comments) : trigger.comments,
      };
    };
  }

  const stateFields: Resource<Trigger>['fields'] = {
    value: ({ id }) => state.trigger(id).value,
    state: ({ id }) => Number(state.trigger(id).error !== ''),
    error: ({ id }) => state.trigger(id).error,
    lastchange: ({ id }) => state.trigger(id).lastchange,
  };

  return defineResource(config, 'trigger', {
    idName: 'triggerid',
    editor: editors[name],
    adapt: (input, before) => (before ? withoutFunctionIds(config, before, input) : input),
    includes: (trigger) => isPrototype(trigger) !== isLive,
    omittedFields: isLive ? ['discover'] : [],
    fields: {
      expression: expression('expression'),
      recovery_expression: expression('recovery_expression'),
      ...(isLive && stateFields),
    },
    hiddenFields: {
      host: (trigger) => hostRows(trigger).map(({ host }) => host),
      hostname: (trigger) => hostRows(trigger)[0]?.name,
      hostid: ({ id }) => hostsOfTrigger(tables(), id),
    },
    textFields: ['error'],
    batchedFields: {
      fields: ['description', 'comments'],
      isNeeded: (params) =>
        ['expandDescription', 'expandComment'].some((flag) => readParam(params, flag, looseBoolean)),
      read: expandedTexts,
    },
    sortable: ['description', 'status', 'priority', ...(isLive ? ['lastchange', 'hostname'] : ['discover'])],
    tags: (trigger) => trigger.tags,
    groupings: {
      hostids: ['hostid', ({ id }) => hostsOfTrigger(tables(), id)],
      discoveryids: ['parent_itemid', (trigger) => [ruleOfTrigger(trigger)]],
    },
    lookups: {
      ...byOwner(config, (id) => idsOnHost(tables(), 'trigger', id)),
      itemids: (id) => tables().trigger.idsWhere('items', id),
      discoveryids: (id) => prototypesOf(tables(), 'trigger', id),
    },
    conditions: {
      ...inheritanceConditions(config, 'trigger'),
      active: ifFlagSet((trigger) => trigger.status === Status.enabled && hostRows(trigger).every(isMonitored)),
      monitored: ifFlagSet(({ id }) => isTriggerMonitored(tables(), id)),
      // As in Zabbix, either value also leaves out disabled triggers.
      maintenance: byParam(
        looseBoolean,
        (trigger, wanted) =>
          trigger.status === Status.enabled &&
          hostRows(trigger).some(({ maintenanceid }) => maintenanceid !== 0) === wanted,
      ),
      dependent: byFlag(({ id }) => config.dependencies.of(id).length > 0),
      skipDependent: ifFlagSet(
        ({ id }) => !isBlockedByDependency(config, id, (triggerid) => state.trigger(triggerid).value === 1),
      ),
      functions: byParam(schema.list(z.string()), (trigger, names) =>
        functionsOf(trigger).some((call) => names.includes(call.function)),
      ),
      min_severity: byParam(schema.integer(0, 5), (trigger, minimum) => trigger.priority >= minimum),
      lastChangeSince: byParam(unixTime, ({ id }, since) => state.trigger(id).lastchange > since),
      lastChangeTill: byParam(unixTime, ({ id }, till) => state.trigger(id).lastchange < till),
      only_true: ifFlagSet(
        ({ id }) => state.trigger(id).value === 1 || state.isRecent(state.trigger(id).lastchange, nowSeconds()),
      ),
    },
    batchedConditions: acknowledgementConditions(context),
    relations: {
      ...ownerRelations(context, 'trigger'),
      selectItems: related(
        'items',
        () => resources().item,
        ({ items }) => items.map((id) => tables().item.get(id)),
      ),
      selectDependencies: related(
        'dependencies',
        () => resources().trigger,
        ({ id }) => config.dependencies.of(id).map((triggerid) => tables().trigger.get(triggerid)),
      ),
      selectDiscoveryRule: relatedByIds(
        resources,
        'discoveryRule',
        'discoveryrule',
        (trigger) => [ruleOfTrigger(trigger)],
        {
          isSingle: true,
        },
      ),
      selectTriggerDiscovery: embeddedOne('triggerDiscovery', (trigger) =>
        discoveryOf(config, trigger, ruleOfTrigger(trigger), () => ({ parent_triggerid: trigger.prototypeid })),
      ),
      selectFunctions: embedded('functions', functionsOf),
      selectTags: embedded('tags', (trigger) => trigger.tags),
      selectLastEvent: {
        as: 'lastEvent',
        isSingle: true,
        resource: context.events as () => Resource<never>,
        async fetch(triggers, storage) {
          const events = groupBy(
            await findEvents(context, storage, triggers.map(({ id }) => state.trigger(id).lastEventid).filter(Boolean)),
            ({ objectid }) => objectid,
          );
          return triggers.map(({ id }) => events.get(id) ?? []);
        },
      },
    },
  });
}
