import {
  ancestorsOf,
  editors,
  type Input,
  isTemplate,
  isTriggerMonitored,
  onHost,
  ownersOf,
  type Tables,
  tidyTags,
  triggersOfHost,
} from '@tocsin/config';
import {
  entities,
  EventSource,
  type Host,
  type HostInterface,
  INVENTORY_FIELDS,
  InventoryMode,
  isMonitored,
  isNumeric,
  isOrdinary,
  isPrototype,
  isRule,
  type Item,
  ItemType,
  type Kind,
  type MonitoringEvent,
  schema,
  Status,
  type Tag,
} from '@tocsin/model';
import { z } from 'zod';
import { numberList, param, truth } from '../get/options.ts';
import { type Condition, only, own, related, single, when } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants, discoveryOf, type ResourceDeclaration } from './configured.ts';
import { availabilityOf } from './host-parts.ts';
import type { ResourceContext } from './index.ts';
import { groupRelations, linked } from './linked.ts';
import { templateEditor } from './twin-groups.ts';

/** The `with_…` flags, which hosts and groups share. */
export function contentTests(tables: () => Tables): Record<string, (host: Host) => boolean> {
  const definitions = ({ id }: Host): Item[] =>
    tables()
      .item.idsWhere('hostid', id)
      .map((itemid) => tables().item.definition(itemid));
  const items = (host: Host): Item[] => definitions(host).filter(isOrdinary);
  const itemPrototypes = (host: Host): Item[] => definitions(host).filter((each) => isPrototype(each) && !isRule(each));
  const triggers = ({ id }: Host): number[] => triggersOfHost(tables(), id);
  return {
    with_items: (host) => items(host).length > 0,
    with_triggers: (host) => triggers(host).length > 0,
    with_graphs: ({ id }) => onHost(tables(), 'graph', id).some((each) => isOrdinary(tables().graph.definition(each))),
    with_httptests: ({ id }) => tables().httptest.idsWhere('hostid', id).length > 0,
    with_item_prototypes: (host) => itemPrototypes(host).length > 0,
    with_simple_graph_items: (host) => items(host).some(({ value_type: type }) => isNumeric(type)),
    with_simple_graph_item_prototypes: (host) => itemPrototypes(host).some(({ value_type: type }) => isNumeric(type)),
    with_graph_prototypes: ({ id }) =>
      onHost(tables(), 'graph', id).some((each) => isPrototype(tables().graph.definition(each))),
    with_monitored_httptests: (host) =>
      isMonitored(host) &&
      tables()
        .httptest.where('hostid', host.id)
        .some(({ status }) => status === Status.enabled),
    with_monitored_items: (host) => isMonitored(host) && items(host).some(({ status }) => status === Status.enabled),
    with_monitored_triggers: (host) => triggers(host).some((id) => isTriggerMonitored(tables(), id)),
  };
}

/** What hosts and templates have in common. */
function shared(setting: ResourceContext): Partial<ResourceDeclaration<'host'>> {
  const { config, all } = setting;
  const tables = (): Tables => config.tables;
  const owned =
    (kind: 'item' | 'hostmacro' | 'valuemap' | 'httptest') =>
    ({ id }: Host): readonly number[] =>
      tables()[kind].idsWhere('hostid', id);
  const ownersBy =
    (kind: Kind) =>
    (id: number): readonly number[] =>
      ownersOf(tables(), kind, id);
  const inheritedTags = ({ id }: Host): Tag[] =>
    tidyTags(ancestorsOf(tables(), id).flatMap((each) => tables().host.get(each).tags));
  return {
    tags: (host, params) =>
      param(params, 'inheritedTags', truth) ? [...host.tags, ...inheritedTags(host)] : host.tags,
    groupings: { groupids: ['groupid', (host) => host.groups] },
    sortable: ['host', 'name', 'status'],
    lookups: {
      groupids: (id) => tables().host.idsWhere('groups', id),
      itemids: ownersBy('item'),
      triggerids: ownersBy('trigger'),
      graphids: ownersBy('graph'),
      httptestids: ownersBy('httptest'),
    },
    conditions: Object.fromEntries(Object.entries(contentTests(tables)).map(([name, test]) => [name, only(test)])),
    relations: {
      ...groupRelations(setting, (host: Host) => host.groups),
      selectParentTemplates: linked(all, 'parentTemplates', 'template', (host) => host.templates),
      selectItems: related(
        'items',
        () => all().item,
        (host) =>
          all()
            .item.rows(owned('item')(host))
            .filter(({ type }) => type !== ItemType.web),
      ),
      selectDiscoveries: linked(all, 'discoveries', 'discoveryrule', owned('item')),
      selectDiscoveryRules: linked(all, 'discoveryRules', 'discoveryrule', owned('item')),
      selectTriggers: linked(all, 'triggers', 'trigger', ({ id }) => onHost(tables(), 'trigger', id)),
      selectGraphs: linked(all, 'graphs', 'graph', ({ id }) => onHost(tables(), 'graph', id)),
      selectHttpTests: linked(all, 'httpTests', 'httptest', owned('httptest')),
      selectDashboards: linked(all, 'dashboards', 'templatedashboard', (host) =>
        [host.id, ...(isTemplate(host) ? [] : ancestorsOf(tables(), host.id))].flatMap((id) =>
          tables().dashboard.idsWhere('hostid', id),
        ),
      ),
      selectMacros: linked(all, 'macros', 'hostmacro', owned('hostmacro'), { withoutId: true }),
      selectValueMaps: own('valuemaps', ({ id }) =>
        tables()
          .valuemap.where('hostid', id)
          .map(({ id: valuemapid, name, mappings }) => ({ valuemapid, name, mappings })),
      ),
      selectTags: own('tags', (host) => host.tags),
      selectInheritedTags: own('inheritedTags', inheritedTags),
    },
  };
}

export function hostResource(setting: ResourceContext): ConfiguredResource<Host> {
  const { config, all, alerting } = setting;
  const common = shared(setting);
  const interfaces = ({ id }: Host): HostInterface[] => config.tables.hostinterface.where('hostid', id);
  const ruleOfHost = ({ prototypeid }: Host): number => config.tables.hostprototype.find(prototypeid)?.ruleid ?? 0;
  const withProblem =
    <T>(given: z.ZodType<T>, suits: (problem: MonitoringEvent, wanted: T) => boolean): Condition<Host> =>
    (params, name) => {
      const wanted = param(params, name, given);
      if (wanted === undefined) return undefined;
      const problems = [...alerting.status.problems.values()].filter(
        (each) => each.source === EventSource.trigger && suits(each, wanted),
      );
      const hostids = new Set(problems.flatMap((each) => each.hostids));
      return ({ id }) => hostids.has(id);
    };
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
      maintenance_status: (host) => Number(host.maintenanceid !== 0),
      ...constants({ templateid: 0, proxy_groupid: 0, assigned_proxyid: 0, custom_interfaces: 0 }),
      active_available: ({ id }) => availabilityOf(alerting.status.ledgers.interfaces.get(-id)),
    },
    hiddenFields: Object.fromEntries(
      (['ip', 'dns', 'port', 'type', 'useip', 'main'] as const).map((name) => [
        name,
        (host: Host) => interfaces(host).map((each) => each[name]),
      ]),
    ),
    textFields: ['ip', 'dns', 'port'],
    lookups: {
      ...common.lookups,
      templateids: (id) => config.tables.host.idsWhere('templates', id),
      proxyids: (id) =>
        id === 0
          ? config.tables.host.ids().filter((each) => config.tables.host.get(each).proxyid === 0)
          : config.tables.host.idsWhere('proxyid', id),
      interfaceids: (id) => ownersOf(config.tables, 'hostinterface', id),
      maintenanceids: (id) => config.tables.maintenance.find(id)?.hosts ?? [],
    },
    conditions: {
      ...common.conditions,
      monitored_hosts: only(isMonitored),
      severities: withProblem(numberList, ({ severity }, wanted) => wanted.includes(severity)),
      withProblemsSuppressed: withProblem(truth, ({ suppressions }, wanted) => suppressions.length > 0 === wanted),
      searchInventory: when(z.record(z.string(), schema.text(255)), ({ inventory }, wanted) =>
        Object.entries(wanted).every(([name, text]) => inventory[name]?.toLowerCase().includes(text.toLowerCase())),
      ),
    },
    relations: {
      ...common.relations,
      selectInterfaces: related('interfaces', () => all().hostinterface, interfaces, { withoutId: true }),
      selectInventory: single('inventory', ({ inventory_mode: mode, inventory }) =>
        mode === InventoryMode.disabled
          ? undefined
          : Object.fromEntries(INVENTORY_FIELDS.map((name) => [name, inventory[name] ?? ''])),
      ),
      selectDiscoveryRule: linked(all, 'discoveryRule', 'discoveryrule', (host) => [ruleOfHost(host)], {
        isSingle: true,
      }),
      selectHostDiscovery: single('hostDiscovery', (host) =>
        discoveryOf(host, config.tables.item.find(ruleOfHost(host)), 'parent_hostid'),
      ),
    },
  });
}

/** Takes the spellings of both 6.0 and 7.0. */
export function withProxyid({ proxy_hostid: older, monitored_by: monitoredBy, ...input }: Input): Input {
  return { ...input, proxyid: monitoredBy === 0 || monitoredBy === '0' ? 0 : (input.proxyid ?? older) };
}

export function templateResource(setting: ResourceContext): ConfiguredResource<Host> {
  const { config, all } = setting;
  const common = shared(setting);
  const heirs = ({ id }: Pick<Host, 'id'>): readonly number[] => config.tables.host.idsWhere('templates', id);
  return configured(config, 'host', {
    ...common,
    idName: 'templateid',
    editor: templateEditor,
    includes: isTemplate,
    without: Object.keys(entities.host.fields).filter((name) => /^(proxyid|inventory|tls|ipmi|maintenance)/.test(name)),
    lookups: {
      ...common.lookups,
      parentTemplateids: (id) => heirs({ id }),
      hostids: (id) => config.tables.host.find(id)?.templates ?? [],
    },
    relations: {
      ...common.relations,
      selectHosts: linked(all, 'hosts', 'host', heirs),
      selectTemplates: linked(all, 'templates', 'template', heirs),
    },
  });
}
