import {
  ancestorsOf,
  automaticTagsOf,
  editors,
  idsOnHost,
  type Input,
  isTemplate,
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
  InvalidInput,
  InventoryMode,
  isMonitored,
  isNumeric,
  isOrdinary,
  isPrototype,
  isRule,
  type Item,
  ItemType,
  type Kind,
  MonitoredBy,
  monitoredBy,
  type MonitoringEvent,
  ownProxyOf,
  quote,
  schema,
  Status,
  type Tag,
} from '@tocsin/model';
import type { z } from 'zod';
import { criteriaTests } from '../get/criteria.ts';
import { looseBoolean, numberList, readParam, readParams, searchCriteria } from '../get/options.ts';
import { type Condition, embedded, embeddedOne, ifFlagSet, related } from '../get/resource.ts';
import { constantFields, discoveryOf } from './common.ts';
import { type ConfigResource, defineResource, type ResourceDeclaration } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { templateEditor } from './group-aliases.ts';
import { availabilityOf } from './host-parts.ts';
import { discoveredServicesOf } from './network-discovery.ts';
import { groupRelations, relatedByIds } from './relations.ts';

/** The `with_…` flags, which hosts and groups share. */
export function contentTests(tables: () => Tables): Record<string, (host: Host) => boolean> {
  const definitions = ({ id }: Host): Item[] =>
    tables()
      .item.idsWhere('hostid', id)
      .map((itemid) => tables().item.definition(itemid));
  /** A copy of an item has a status of its own, which its definition does not show. */
  const hasEnabled = ({ id }: Host, test: (definition: Item) => boolean): boolean =>
    tables()
      .item.idsWhere('hostid', id)
      .some(
        (itemid) => tables().item.field(itemid, 'status') === Status.enabled && test(tables().item.definition(itemid)),
      );
  const isItemPrototype = (item: Item): boolean => isPrototype(item) && !isRule(item);
  const items = (host: Host): Item[] => definitions(host).filter(isOrdinary);
  const triggers = ({ id }: Host): number[] => triggersOfHost(tables(), id);
  /** As in Zabbix, the trigger's items on other hosts do not count, nor does the status of any host. */
  const isEnabledOn = (host: Host, triggerid: number): boolean => {
    const { trigger, item } = tables();
    const isEnabledItem = (id: number): boolean =>
      item.field(id, 'hostid') === host.id && item.field(id, 'status') === Status.enabled;
    return (
      trigger.field(triggerid, 'status') === Status.enabled && trigger.field(triggerid, 'items').some(isEnabledItem)
    );
  };
  return {
    with_items: (host) => items(host).length > 0,
    with_triggers: (host) => triggers(host).length > 0,
    with_graphs: ({ id }) =>
      idsOnHost(tables(), 'graph', id).some((graphid) => isOrdinary(tables().graph.definition(graphid))),
    with_httptests: ({ id }) => tables().httptest.idsWhere('hostid', id).length > 0,
    with_item_prototypes: (host) => definitions(host).some(isItemPrototype),
    with_simple_graph_items: (host) => hasEnabled(host, (item) => isOrdinary(item) && isNumeric(item.value_type)),
    with_simple_graph_item_prototypes: (host) =>
      hasEnabled(host, (item) => isItemPrototype(item) && isNumeric(item.value_type)),
    with_graph_prototypes: ({ id }) =>
      idsOnHost(tables(), 'graph', id).some((graphid) => isPrototype(tables().graph.definition(graphid))),
    with_monitored_httptests: (host) =>
      tables()
        .httptest.where('hostid', host.id)
        .some(({ status }) => status === Status.enabled),
    with_monitored_items: (host) => hasEnabled(host, isOrdinary),
    with_monitored_triggers: (host) => triggers(host).some((id) => isEnabledOn(host, id)),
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

/** The availability fields that hosts had before Zabbix 5.4, for each kind of interface. */
const OBSOLETE_FIELDS = ['', 'snmp_', 'ipmi_', 'jmx_'].flatMap((prefix) =>
  ['available', 'error', 'errors_from', 'disable_until'].map((name) => prefix + name),
);

/** Searches the inventory as `search` does the host, with the same flags. */
const searchInventory: Condition<Host> = (params, name) => {
  const search = readParam(params, name, searchCriteria);
  if (!search) return undefined;
  const unknown = Object.keys(search).find((field) => !INVENTORY_FIELDS.includes(field));
  if (unknown !== undefined) throw new InvalidInput(`the inventory has no field ${quote(unknown)}`, [name]);
  const tests = criteriaTests<Host>(
    { ...readParams(params).options, filter: {}, search },
    (field) => (host) => host.inventory[field] ?? '',
    () => true,
  );
  return (host) => host.inventory_mode !== InventoryMode.disabled && tests.every((test) => test(host));
};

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
  const declaration: ResourceDeclaration<'host'> = {
    ...common,
    idName: 'hostid',
    editor: editors.host,
    unknownIdIsInvalid: ['update'],
    adapt: withProxyFields,
    obsoleteFields: OBSOLETE_FIELDS,
    fields: {
      proxyid: ownProxyOf,
      proxy_hostid: ownProxyOf,
      assigned_proxyid: (host) => (host.proxy_groupid === 0 ? 0 : host.proxyid),
      monitored_by: monitoredBy,
      maintenance_status: (host) => Number(host.maintenanceid !== 0),
      custom_interfaces: ({ prototypeid }) => config.tables.hostprototype.find(prototypeid)?.custom_interfaces ?? 0,
      ...constantFields({ templateid: 0 }),
      active_available: ({ id }) => availabilityOf(alerting.state.tables.interfaces.get(-id)),
    },
    hiddenFields: {
      ...Object.fromEntries(
        (['ip', 'dns', 'port', 'type', 'useip', 'main'] as const).map((name) => [
          name,
          (host: Host) => interfaces(host).map((row) => row[name]),
        ]),
      ),
      interfaceid: (host) => interfaces(host).map(({ id }) => id),
      available: (host) => interfaces(host).map(({ id }) => availabilityOf(alerting.state.tables.interfaces.get(id))),
    },
    textFields: ['ip', 'dns', 'port'],
    lookups: {
      ...common.lookups,
      templateids: (id) => config.tables.host.idsWhere('templates', id),
      proxyids: (id) =>
        (id === 0 ? config.tables.host.ids() : config.tables.host.idsWhere('proxyid', id)).filter(
          (hostid) => ownProxyOf(config.tables.host.get(hostid)) === id,
        ),
      proxy_groupids: (id) => config.tables.host.idsWhere('proxy_groupid', id),
      interfaceids: (id) => ownersOf(config.tables, 'hostinterface', id),
      maintenanceids: (id) => config.tables.maintenance.find(id)?.hosts ?? [],
    },
    conditions: {
      ...common.conditions,
      monitored_hosts: ifFlagSet(isMonitored),
      dserviceids(params, name, access) {
        const services = discoveredServicesOf(context, params, name, access);
        const addresses = new Set(services?.map(({ ip }) => ip));
        return services && ((host) => interfaces(host).some(({ ip }) => addresses.has(ip)));
      },
      severities: withProblem(
        numberList.transform((wanted) => new Set(wanted)),
        ({ severity }, wanted) => wanted.has(severity),
      ),
      withProblemsSuppressed: withProblem(
        looseBoolean,
        ({ suppressions }, wanted) => suppressions.length > 0 === wanted,
      ),
      searchInventory,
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
        discoveryOf(config, host, ruleOfHost(host), () => ({
          hostid: host.id,
          parent_hostid: host.prototypeid,
          parent_itemid: 0,
          host: config.tables.hostprototype.field(host.prototypeid, 'host'),
        })),
      ),
      selectParentTemplates: relatedByIds(resources, 'parentTemplates', 'template', (host) => host.templates, {
        linkFields: (host, { id }) => ({ link_type: Number(host.discoveredTemplates.includes(id)) }),
      }),
      selectTags: embedded('tags', (host) => {
        const automatic = new Set(automaticTagsOf(host));
        return host.tags.map((tag) => ({ ...tag, automatic: Number(automatic.has(tag)) }));
      }),
    },
  };
  const withTemplates = defineResource(config, 'host', declaration);
  return defineResource(config, 'host', {
    ...declaration,
    includes: (host) => !isTemplate(host),
    variantFor: (params) => (readParam(params, 'templated_hosts', looseBoolean) ? withTemplates : undefined),
  });
}

/** Turns `monitored_by`, and the `proxy_hostid` of Zabbix 6.0, into the fields that are stored. */
export function withProxyFields({ proxy_hostid: legacy, monitored_by: given, ...input }: Input, before?: Host): Input {
  const proxyid = input.proxyid ?? legacy;
  switch (readParam({ monitored_by: given ?? undefined }, 'monitored_by', schema.choice(MonitoredBy))) {
    case MonitoredBy.server:
      return { ...input, proxyid: 0, proxy_groupid: 0 };
    case MonitoredBy.proxy:
      if (!Number(proxyid) && !(before && ownProxyOf(before)))
        throw new InvalidInput('is required if monitored_by is 1', ['proxyid']);
      return { ...input, proxyid, proxy_groupid: 0 };
    case MonitoredBy['proxy group']:
      if (!Number(input.proxy_groupid ?? before?.proxy_groupid))
        throw new InvalidInput('is required if monitored_by is 2', ['proxy_groupid']);
      if (Number(proxyid)) throw new InvalidInput('must be 0 if monitored_by is 2', ['proxyid']);
      return input;
    default:
      return { ...input, proxyid, ...(Number(proxyid) > 0 && { proxy_groupid: input.proxy_groupid ?? 0 }) };
  }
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
    hiddenFields: { hostid: ({ id }) => id },
    sortable: ['hostid', 'host', 'name', 'status'],
    omittedFields: Object.keys(entities.host.fields).filter((name) =>
      /^(proxy|inventory|tls|ipmi|maintenance)/.test(name),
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
