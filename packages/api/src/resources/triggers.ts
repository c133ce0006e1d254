import { callsIn, editors, hostsOfTrigger, isTemplate, itemOfCall, type Tables, triggerResolvers, triggersOfHost, withConstants, writtenExpression } from '@tocsin/config';
import { replaceSpans } from '@tocsin/expression';
import { concealing, expandMacros } from '@tocsin/macros';
import { type Group, type Host, HostStatus, schema, Status, type Trigger, type Value } from '@tocsin/model';
import type { Context } from '../context.ts';
import { param, type Params, truth, unixTime } from '../get/options.ts';
import { only, related, when, whether } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants } from './configured.ts';
import type { Resources } from './index.ts';
import { latestValues } from './items.ts';

/** Zabbix numbers the functions of all triggers. Here a function's id follows from its trigger and its place. */
const FUNCTIONS_PER_TRIGGER = 100_000;

function functionsOf(
  trigger: Trigger,
): { functionid: number; itemid: number; triggerid: number; function: string; parameter: string }[] {
  return [trigger.expression, trigger.recovery_expression]
    .flatMap((text) => callsIn(text).map((call) => ({ call, rest: text.slice(call.query.end, call.end - 1) })))
    .map(({ call, rest }, place) => ({
      functionid: trigger.id * FUNCTIONS_PER_TRIGGER + place,
      itemid: itemOfCall(trigger, call),
      triggerid: trigger.id,
      function: call.name,
      parameter: `$${rest}`,
    }));
}

export function triggerResource(context: Context, all: () => Resources): ConfiguredResource<Trigger> {
  const {
    config,
    alerting: { status },
  } = context;
  const tables = (): Tables => config.tables;
  const hostsOf = ({ id }: Trigger): Host[] => hostsOfTrigger(tables(), id).map((hostid) => tables().host.get(hostid));
  const groupsOf = (trigger: Trigger): Group[] =>
    [...new Set(hostsOf(trigger).flatMap(({ groups }) => groups))].map((id) => tables().group.get(id));
  const ofHost = (id: number): number[] => triggersOfHost(tables(), id);
  const isActive = (trigger: Trigger): boolean =>
    trigger.status === Status.enabled && hostsOf(trigger).every((host) => host.status === HostStatus.enabled);

  const expression =
    (field: 'expression' | 'recovery_expression') =>
    (trigger: Trigger, params: Params): string => {
      const stored = trigger[field];
      if (param(params, 'expandExpression', truth)) {
        return expandMacros(writtenExpression(tables(), trigger, stored), {
          user: concealing(config.macros.scope(...hostsOfTrigger(tables(), trigger.id))),
        });
      }
      const first =
        trigger.id * FUNCTIONS_PER_TRIGGER + (field === 'expression' ? 0 : callsIn(trigger.expression).length);
      return replaceSpans(stored, callsIn(stored), (_, place) => `{${first + place}}`);
    };

  /** The texts that `expandDescription` and `expandComment` ask for, which may need the items' last values. */
  async function expandedTexts(triggers: readonly Trigger[], params: Params): Promise<object[]> {
    const [names, comments] = [param(params, 'expandDescription', truth), param(params, 'expandComment', truth)];
    const showsValues = (trigger: Trigger): boolean =>
      /\{ITEM\.(LAST)?VALUE/.test(`${names && trigger.description} ${comments && trigger.comments}`);
    const latest = await latestValues(
      context,
      all().item.rows([...new Set(triggers.filter(showsValues).flatMap(({ items }) => items))]),
    );
    const valueOf = (itemid: number): Value | undefined => latest.get(itemid)?.values.at(-1);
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

  return configured(config, 'trigger', {
    idName: 'triggerid',
    editor: editors.trigger,
    fields: {
      expression: expression('expression'),
      recovery_expression: expression('recovery_expression'),
      uuid: ({ templateid, uuid }) => (templateid === 0 ? uuid : ''),
      value: ({ id }) => status.trigger(id).value,
      state: ({ id }) => Number(status.trigger(id).error !== ''),
      error: ({ id }) => status.trigger(id).error,
      lastchange: ({ id }) => status.trigger(id).lastchange,
      ...constants({ flags: 0, correlation_tag: '' }),
    },
    hiddenFields: {
      host: (trigger) => hostsOf(trigger).map(({ host }) => host),
      hostid: ({ id }) => hostsOfTrigger(tables(), id),
    },
    textFields: ['error'],
    costly: { fields: ['description', 'comments'], read: expandedTexts },
    sortable: ['description', 'status', 'priority', 'lastchange'],
    tags: (trigger) => trigger.tags,
    groupings: { hostids: ['hostid', ({ id }) => hostsOfTrigger(tables(), id)] },
    lookups: {
      hostids: ofHost,
      templateids: ofHost,
      groupids: (id) => tables().host.idsWhere('groups', id).flatMap(ofHost),
      itemids: (id) => tables().trigger.idsWhere('items', id),
    },
    conditions: {
      host: when(schema.text(128), (trigger, name) => hostsOf(trigger).some(({ host }) => host === name)),
      group: when(schema.text(255), (trigger, name) => groupsOf(trigger).some((group) => group.name === name)),
      inherited: whether((trigger) => trigger.templateid !== 0),
      templated: whether((trigger) => hostsOf(trigger).some(isTemplate)),
      active: only(isActive),
      monitored: only(
        (trigger) =>
          isActive(trigger) && trigger.items.every((id) => tables().item.field(id, 'status') === Status.enabled),
      ),
      min_severity: when(schema.integer(0, 5), (trigger, least) => trigger.priority >= least),
      lastChangeSince: when(unixTime, ({ id }, since) => status.trigger(id).lastchange > since),
      lastChangeTill: when(unixTime, ({ id }, till) => status.trigger(id).lastchange < till),
      only_true: only(
        ({ id }) => status.trigger(id).value === 1 || status.isRecent(status.trigger(id).lastchange, Date.now() / 1000),
      ),
    },
    relations: {
      selectHosts: related('hosts', () => all().host, hostsOf),
      selectGroups: related('groups', () => all().hostgroup, groupsOf),
      selectHostGroups: related('hostgroups', () => all().hostgroup, groupsOf),
      selectItems: related(
        'items',
        () => all().item,
        (trigger) => all().item.rows(trigger.items),
      ),
      selectFunctions: { as: 'functions', objects: functionsOf },
      selectTags: { as: 'tags', objects: (trigger) => trigger.tags },
    },
  });
}
