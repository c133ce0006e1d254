import {
  ancestorsOf,
  editors,
  idsOnHost,
  type Input,
  isTemplate,
  isTriggerMonitored,
  normalizeTags,
  ownersOf,
  type Tables,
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
import { looseBoolean, numberList, readParam } from '../get/options.ts';
import { byParam, type Condition, embedded, embeddedOne, ifFlagSet, related } from '../get/resource.ts';
import { constantFields, discoveryOf } from './common.ts';
import { type ConfigResource, defineResource, type ResourceDeclaration } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { templateEditor } from './group-aliases.ts';
import { availabilityOf } from './host-parts.ts';
import { groupRelations, relatedByIds } from './relations.ts';

/** The `with_…` flags, which hosts and groups share. */
export function contentTests(tables: () => Tables): Record<string, (host: Host) => boolean> {
  const definitions = ({ id }: Host): Item[] =>
    tables()
      .item.idsWhere('hostid', id)
      .map((itemid) => tables().item.definition(itemid));
  const items = (host: Host): Item[] => definitions(host).filter(isOrdinary);
  const itemPrototypes = (host: Host): Item[] => definitions(host).filter((item) => isPrototype(item) && !isRule(item));
  const triggers = ({ id }: Host): number[] => triggersOfHost(tables(), id);
  return {
    with_items: (host) => items(host).length > 0,
    with_triggers: (host) => triggers(host).length > 0,
    with_graphs: ({ id }) =>
      idsOnHost(tables(), 'graph', id).some((graphid) => isOrdinary(tables().graph.definition(graphid))),
    with_httptests: ({ id }) => tables().httptest.idsWhere('hostid', id).length > 0,
    with_item_prototypes: (host) => itemPrototypes(host).length > 0,
    with_simple_graph_items: (host) => items(host).some(({ value_type: type }) => isNumeric(type)),
    with_simple_graph_item_prototypes: (host) => itemPrototypes(host).some(({ value_type: type }) => isNumeric(type)),
    with_graph_prototypes: ({ id }) =>
      idsOnHost(tables(), 'graph', id).some((graphid) => isPrototype(tables().graph.definition(graphid))),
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
function commonHostParts(context: ResourceContext): Partial<ResourceDeclaration<'host'>> {
  const { config, resources } = context;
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
    normalizeTags(ancestorsOf(tables(), id).flatMap((templateid) => tables().host.get(templateid).tags));
  return {
    tags: (host, params) =>
      readParam(params, 'inheritedTags', looseBoolean) ? [...host.tags, ...inheritedTags(host)] : host.tags,
    groupings: { groupids: ['groupid', (host) => host.groups] },
    sortable: ['host', 'name', 'status'],
    lookups: {
      groupids: (id) => tables().host.idsWhere('groups', id),
      itemids: ownersBy('item'),
      triggerids: ownersBy('trigger'),
      graphids: ownersBy('graph'),
      httptestids: ownersBy('httptest'),
    },
    conditions: Object.fromEntries(Object.entries(contentTests(tables)).map(([name, test]) => [name, ifFlagSet(test)])),
    relations: {
      ...groupRelations(context, (host: Host) => host.groups),
      selectParentTemplates: relatedByIds(resources, 'parentTemplates', 'template', (host) => host.templates),
      selectItems: relatedByIds(resources, 'items', 'item', (host) =>
        owned('item')(host).filter((id) => tables().item.field(id, 'type') !== ItemType.web),
      ),
      selectDiscoveries: relatedByIds(resources, 'discoveries', 'discoveryrule', owned('item')),
      selectDiscoveryRules: relatedByIds(resources, 'discoveryRules', 'discoveryrule', owned('item')),
      selectTriggers: relatedByIds(resources, 'triggers', 'trigger', ({ id }) => idsOnHost(tables(), 'trigger', id)),
      selectGraphs: relatedByIds(resources, 'graphs', 'graph', ({ id }) => idsOnHost(tables(), 'graph', id)),
      selectHttpTests: relatedByIds(resources, 'httpTests', 'httptest', owned('httptest')),
      selectDashboards: relatedByIds(resources, 'dashboards', 'templatedashboard', (host) =>
        [host.id, ...(isTemplate(host) ? [] : ancestorsOf(tables(), host.id))].flatMap((id) =>
          tables().dashboard.idsWhere('hostid', id),
        ),
      ),
      selectMacros: relatedByIds(resources, 'macros', 'hostmacro', owned('hostmacro'), { withoutId: true }),
      selectValueMaps: embedded('valuemaps', ({ id }) =>
        tables()
          .valuemap.where('hostid', id)
          .map(({ id: valuemapid, name, mappings }) => ({ valuemapid, name, mappings })),
      ),
      selectTags: embedded('tags', (host) => host.tags),
      selectInheritedTags: embedded('inheritedTags', inheritedTags),
    },
  };
}

export function hostResource(context: ResourceContext): ConfigResource<Host> {
  const { config, resources, alerting } = context;
  const common = commonHostParts(context);
  const interfaces = ({ id }: Host): HostInterface[] => config.tables.hostinterface.where('hostid', id);
  const ruleOfHost = ({ prototypeid }: Host): number => config.tables.hostprototype.find(prototypeid)?.ruleid ?? 0;
  const withProblem =
    <T>(paramSchema: z.ZodType<T>, matches: (problem: MonitoringEvent, wanted: T) => boolean): Condition<Host> =>
    (params, name, access) => {
      const wanted = readParam(params, name, paramSchema);
      if (wanted === undefined) return undefined;
      const problems = [...alerting.state.problems.values()].filter(
        (problem) =>
          problem.source === EventSource.trigger && matches(problem, wanted) && !access.whyPermissionsHide(problem),
      );
      const hostids = new Set(problems.flatMap((problem) => problem.hostids));
      return ({ id }) => hostids.has(id);
    };
  return defineResource(config, 'host', {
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
      ...constantFields({ templateid: 0, proxy_groupid: 0, assigned_proxyid: 0, custom_interfaces: 0 }),
      active_available: ({ id }) => availabilityOf(alerting.state.tables.interfaces.get(-id)),
    },
    hiddenFields: Object.fromEntries(
      (['ip', 'dns', 'port', 'type', 'useip', 'main'] as const).map((name) => [
        name,
        (host: Host) => interfaces(host).map((row) => row[name]),
      ]),
    ),
    textFields: ['ip', 'dns', 'port'],
    lookups: {
      ...common.lookups,
      templateids: (id) => config.tables.host.idsWhere('templates', id),
      proxyids: (id) =>
        id === 0
          ? config.tables.host.ids().filter((hostid) => config.tables.host.get(hostid).proxyid === 0)
          : config.tables.host.idsWhere('proxyid', id),
      interfaceids: (id) => ownersOf(config.tables, 'hostinterface', id),
      maintenanceids: (id) => config.tables.maintenance.find(id)?.hosts ?? [],
    },
    conditions: {
      ...common.conditions,
      monitored_hosts: ifFlagSet(isMonitored),
      severities: withProblem(
        numberList.transform((wanted) => new Set(wanted)),
        ({ severity }, wanted) => wanted.has(severity),
      ),
      withProblemsSuppressed: withProblem(
        looseBoolean,
        ({ suppressions }, wanted) => suppressions.length > 0 === wanted,
      ),
      searchInventory: byParam(z.record(z.string(), schema.text(255)), ({ inventory }, wanted) =>
        Object.entries(wanted).every(([name, text]) => inventory[name]?.toLowerCase().includes(text.toLowerCase())),
      ),
    },
    relations: {
      ...common.relations,
      selectInterfaces: related('interfaces', () => resources().hostinterface, interfaces, { withoutId: true }),
      selectInventory: embeddedOne('inventory', ({ inventory_mode: mode, inventory }) =>
        mode === InventoryMode.disabled
          ? undefined
          : Object.fromEntries(INVENTORY_FIELDS.map((name) => [name, inventory[name] ?? ''])),
      ),
      selectDiscoveryRule: relatedByIds(resources, 'discoveryRule', 'discoveryrule', (host) => [ruleOfHost(host)], {
        isSingle: true,
      }),
      selectHostDiscovery: embeddedOne('hostDiscovery', (host) =>
        discoveryOf(host, config.tables.item.find(ruleOfHost(host)), 'parent_hostid'),
      ),
    },
  });
}

/** Accepts the proxy fields of both Zabbix 6.0 and 7.0. */
export function withProxyid({ proxy_hostid: legacy, monitored_by: monitoredBy, ...input }: Input): Input {
  return { ...input, proxyid: monitoredBy === 0 || monitoredBy === '0' ? 0 : (input.proxyid ?? legacy) };
}

export function templateResource(context: ResourceContext): ConfigResource<Host> {
  const { config, resources } = context;
  const common = commonHostParts(context);
  const linkedHosts = ({ id }: Pick<Host, 'id'>): readonly number[] => config.tables.host.idsWhere('templates', id);
  return defineResource(config, 'host', {
    ...common,
    idName: 'templateid',
    editor: templateEditor,
    includes: isTemplate,
    omittedFields: Object.keys(entities.host.fields).filter((name) =>
      /^(proxyid|inventory|tls|ipmi|maintenance)/.test(name),
    ),
    lookups: {
      ...common.lookups,
      parentTemplateids: (id) => linkedHosts({ id }),
      hostids: (id) => config.tables.host.find(id)?.templates ?? [],
    },
    relations: {
      ...common.relations,
      selectHosts: relatedByIds(resources, 'hosts', 'host', linkedHosts),
      selectTemplates: relatedByIds(resources, 'templates', 'template', linkedHosts),
    },
  });
}
