import { isBlockedByDependency, ofTrigger, subjectOf } from '@tocsin/alerting';
import {
  editors,
  expandedExpression,
  hostsOfTrigger,
  isTriggerMonitored,
  onHost,
  prototypesOf,
  ruleOf,
  type Tables,
  triggerResolvers,
  withConstants,
} from '@tocsin/config';
import { expandMacros } from '@tocsin/macros';
import { type Host, isMonitored, isPrototype, type MonitoringEvent, schema, Status, type Trigger } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { param, type Params, truth, unixTime } from '../get/options.ts';
import { only, own, related, type Resource, single, when, whether } from '../get/resource.ts';
import { shownValues } from '../last-values.ts';
import { byOwner, configured, type ConfiguredResource, discoveryOf, inheritanceConditions } from './configured.ts';
import type { ResourceContext } from './index.ts';
import { linked, ownerRelations } from './linked.ts';
import { type ExpressionField, functionsOf, withFunctionIds, withoutFunctionIds } from './trigger-functions.ts';

export function triggerResource(
  setting: ResourceContext,
  name: 'trigger' | 'triggerprototype',
): ConfiguredResource<Trigger> {
  const { config, all, alerting } = setting;
  const { status } = alerting;
  const isLive = name === 'trigger';
  const tables = (): Tables => config.tables;
  const hostRows = ({ id }: Trigger): Host[] => hostsOfTrigger(tables(), id).map((hostid) => tables().host.get(hostid));
  const problemsOf = ({ id }: Trigger): MonitoringEvent[] =>
    Array.from(status.problemsOf(subjectOf(ofTrigger(id))), (eventid) => status.problems.get(eventid)!);
  const ruleOfTrigger = ({ id, prototypeid }: Trigger): number =>
    ruleOf(tables(), 'trigger', isLive ? prototypeid || id : id);

  const expression =
    (field: ExpressionField) =>
    (trigger: Trigger, params: Params): string => {
      if (param(params, 'expandExpression', truth)) return expandedExpression(config, trigger, trigger[field]);
      return withFunctionIds(trigger, field);
    };

  /** The texts that `expandDescription` and `expandComment` ask for, which may need the items' last values. */
  async function expandedTexts(triggers: readonly Trigger[], params: Params): Promise<object[]> {
    const [names, comments] = [param(params, 'expandDescription', truth), param(params, 'expandComment', truth)];
    const valueOf = await shownValues(
      setting,
      triggers,
      (trigger) => `${names && trigger.description} ${comments && trigger.comments}`,
    );
    return triggers.map((trigger) => {
      if (!(names || comments) || !tables().trigger.has(trigger.id)) return {};
      const resolvers = triggerResolvers(config, trigger, { value: valueOf });
      const expand = (text: string): string => expandMacros(text, resolvers);
      return {
        ...(names && { description: expand(withConstants(trigger.description, trigger)) }),
        ...(comments && { comments: expand(trigger.comments) }),
      };
    });
  }

  const state: Resource<Trigger>['fields'] = {
    value: ({ id }) => status.trigger(id).value,
    state: ({ id }) => Number(status.trigger(id).error !== ''),
    error: ({ id }) => status.trigger(id).error,
    lastchange: ({ id }) => status.trigger(id).lastchange,
  };

  return configured(config, 'trigger', {
    idName: 'triggerid',
    editor: editors[name],
    adapt: (input, before) => (before ? withoutFunctionIds(tables(), before, input) : input),
    includes: (trigger) => isPrototype(trigger) !== isLive,
    without: isLive ? ['discover'] : [],
    fields: {
      expression: expression('expression'),
      recovery_expression: expression('recovery_expression'),
      ...(isLive && state),
    },
    hiddenFields: {
      host: (trigger) => hostRows(trigger).map(({ host }) => host),
      hostname: (trigger) => hostRows(trigger)[0]?.name,
      hostid: ({ id }) => hostsOfTrigger(tables(), id),
    },
    textFields: ['error'],
    costly: { fields: ['description', 'comments'], read: expandedTexts },
    sortable: ['description', 'status', 'priority', ...(isLive ? ['lastchange', 'hostname'] : [])],
    tags: (trigger) => trigger.tags,
    groupings: { hostids: ['hostid', ({ id }) => hostsOfTrigger(tables(), id)] },
    lookups: {
      ...byOwner(config, (id) => onHost(tables(), 'trigger', id)),
      itemids: (id) => tables().trigger.idsWhere('items', id),
      discoveryids: (id) => prototypesOf(tables(), 'trigger', id),
    },
    conditions: {
      ...inheritanceConditions(config, 'trigger'),
      active: only((trigger) => trigger.status === Status.enabled && hostRows(trigger).every(isMonitored)),
      monitored: only(({ id }) => isTriggerMonitored(tables(), id)),
      maintenance: whether((trigger) => hostRows(trigger).some(({ maintenanceid }) => maintenanceid !== 0)),
      dependent: whether(({ id }) => config.dependencies.of(id).length > 0),
      skipDependent: only(({ id }) => !isBlockedByDependency(config, id, (each) => status.trigger(each).value === 1)),
      withLastEventUnacknowledged: only((trigger) => problemsOf(trigger).at(-1)?.acknowledged === 0),
      withUnacknowledgedEvents: only((trigger) => problemsOf(trigger).some(({ acknowledged }) => acknowledged === 0)),
      withAcknowledgedEvents: only((trigger) => problemsOf(trigger).every(({ acknowledged }) => acknowledged === 1)),
      functions: when(schema.list(z.string()), (trigger, names) =>
        functionsOf(trigger).some((each) => names.includes(each.function)),
      ),
      min_severity: when(schema.integer(0, 5), (trigger, least) => trigger.priority >= least),
      lastChangeSince: when(unixTime, ({ id }, since) => status.trigger(id).lastchange > since),
      lastChangeTill: when(unixTime, ({ id }, till) => status.trigger(id).lastchange < till),
      only_true: only(
        ({ id }) => status.trigger(id).value === 1 || status.isRecent(status.trigger(id).lastchange, nowSeconds()),
      ),
    },
    relations: {
      ...ownerRelations(setting, 'trigger'),
      selectItems: related(
        'items',
        () => all().item,
        ({ items }) => items.map((id) => tables().item.get(id)),
      ),
      selectDependencies: related(
        'dependencies',
        () => all().trigger,
        ({ id }) => config.dependencies.of(id).map((each) => tables().trigger.get(each)),
      ),
      selectDiscoveryRule: linked(all, 'discoveryRule', 'discoveryrule', (trigger) => [ruleOfTrigger(trigger)], {
        isSingle: true,
      }),
      selectTriggerDiscovery: single('triggerDiscovery', (trigger) =>
        discoveryOf(trigger, tables().item.find(ruleOfTrigger(trigger)), 'parent_triggerid'),
      ),
      selectFunctions: own('functions', functionsOf),
      selectTags: own('tags', (trigger) => trigger.tags),
      selectLastEvent: {
        as: 'lastEvent',
        isSingle: true,
        resource: setting.events as () => Resource<never>,
        async fetch(triggers) {
          const events = groupBy(
            await alerting.findEvents(triggers.map(({ id }) => status.trigger(id).lastEventid).filter(Boolean)),
            ({ objectid }) => objectid,
          );
          return triggers.map(({ id }) => events.get(id) ?? []);
        },
      },
    },
  });
}
