import { editors, hostOfItem, type Input, interfaceOf, ownersOf, prototypesOf, type Tables } from '@tocsin/config';
import { expandMacros, maskSecrets } from '@tocsin/macros';
import {
  Flag,
  type HostPrototype,
  idOfPart,
  isMonitored,
  isPrototype,
  isRule,
  type Item,
  ItemType,
  linesOf,
  ownProxyOf,
  type RowFilter,
  Status,
  webKey,
  withKeyParameters,
} from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { criteriaTests } from '../get/criteria.ts';
import { type GetOptions, pick } from '../get/options.ts';
import { byFlag, embedded, embeddedOne, related } from '../get/resource.ts';
import { lastValueFields } from '../last-values.ts';
import { byOwner, constantFields, discoveryOf, formatFilter, inheritanceConditions, through } from './common.ts';
import { type ConfigResource, defineResource, type ResourceDeclaration } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { detailsFor } from './passwords.ts';
import { graphsDrawing } from './graphs.ts';
import { macroValue } from './host-parts.ts';
import { ownerRelations, relatedByIds } from './relations.ts';

const RULE_FIELDS = ['lifetime', 'lifetime_type', 'enabled_lifetime', 'enabled_lifetime_type'];
const VALUE_FIELDS = ['value_type', 'history', 'trends', 'units', 'valuemapid', 'logtimefmt', 'inventory_link'];

const OBSOLETE_FIELDS = ['hosts', 'discoveryRule', 'state', 'error'];

/** Preprocessing replaced `data_type` and `delta`. A value other than 0 is left for the editor to refuse. */
function withoutUnusedConversions(input: Input): Input {
  const isUnused = (name: string): boolean => (name === 'data_type' || name === 'delta') && Number(input[name]) === 0;
  return Object.fromEntries(Object.entries(input).filter(([name]) => !isUnused(name)));
}

/**
 * Items inherited from one template item share its definition, so a search by name or key tests each definition once.
 */
function mayMatch(
  { config, alerting }: ResourceContext,
  { filter, search, ...searchOptions }: GetOptions,
): ((id: number) => boolean) | undefined {
  if (searchOptions.searchByAny) return undefined;
  if (filter.state?.join() === '1') return (id) => alerting.state.tables.itemErrors.has(id);
  const ofDefinition = (criteria: typeof filter): typeof filter =>
    pick(criteria, new Set(['name', 'key_'])) as typeof filter;
  const tests = criteriaTests<Item>(
    { ...searchOptions, filter: ofDefinition(filter), search: ofDefinition(search) },
    (name) => (row) => row[name as 'name'],
    () => true,
  );
  if (tests.length === 0) return undefined;
  const results = new Map<Item, boolean>();
  return (id) => {
    const definition = config.tables.item.definition(id);
    return getOrCreate(results, definition, () => tests.every((test) => test(definition)));
  };
}

/** What items, rules and their prototypes have in common. */
function commonItemParts(
  context: ResourceContext,
  name: 'item' | 'itemprototype' | 'discoveryrule' | 'discoveryruleprototype',
  flags: number,
): ResourceDeclaration<'item'> {
  const { config, resources, alerting } = context;
  const state = alerting.state;
  const tables = (): Tables => config.tables;
  const ofHost = (id: number): readonly number[] => tables().item.idsWhere('hostid', id);
  const ruleOfItem = ({ ruleid, prototypeid }: Item): number =>
    ruleid || (prototypeid && tables().item.field(prototypeid, 'ruleid'));
  const stateFields = {
    state: ({ id }: Item) => Number(state.itemError(id) !== undefined),
    error: ({ id }: Item) => state.itemError(id) ?? state.tables.ruleNotes.get(id)?.text ?? '',
  };
  return {
    idName: 'itemid',
    editor: editors[name],
    includes: (item) => (item.flags & ~Flag.discovered) === flags,
    omittedFields: [
      ...(isRule({ flags }) ? VALUE_FIELDS : RULE_FIELDS),
      ...(isPrototype({ flags }) ? [] : ['discover', 'ruleid']),
    ],
    fields: { interfaceid: (item) => interfaceOf(tables(), item), ...(!isPrototype({ flags }) && stateFields) },
    obsoleteFields: OBSOLETE_FIELDS,
    adapt: withoutUnusedConversions,
    durationFields: ['delay', 'history', 'trends', 'lifetime', 'enabled_lifetime'],
    limitedBy: 'name',
    mayMatch: ({ options }) => mayMatch(context, options),
    hiddenFields: { host: ({ hostid }) => tables().host.get(hostid).host },
    textFields: ['error', 'name_resolved'],
    sortable: [
      'name',
      'key_',
      'delay',
      'type',
      'status',
      ...(isRule({ flags }) ? [] : ['history', 'trends']),
      ...(isPrototype({ flags }) ? ['discover'] : []),
    ],
    tags: (item) => item.tags,
    groupings: {
      hostids: ['hostid', ({ hostid }) => [hostid]],
      discoveryids: ['parent_itemid', ({ ruleid }) => [ruleid]],
    },
    lookups: {
      ...byOwner(config, ofHost),
      proxyids: through(
        (id) =>
          tables()
            .host.idsWhere('proxyid', id)
            .filter((hostid) => ownProxyOf(tables().host.get(hostid)) === id),
        ofHost,
      ),
      discoveryids: (id) => tables().item.idsWhere('ruleid', id),
      triggerids: (id) => tables().trigger.find(id)?.items ?? [],
      graphids: (id) => (tables().graph.has(id) ? linesOf(tables().graph.get(id)).map(({ itemid }) => itemid) : []),
      interfaceids: (id) =>
        ownersOf(tables(), 'hostinterface', id)
          .flatMap(ofHost)
          .filter((itemid) => interfaceOf(tables(), tables().item.get(itemid)) === id),
    },
    conditions: {
      ...inheritanceConditions(config, 'item'),
      monitored: byFlag((item) => item.status === Status.enabled && isMonitored(tables().host.get(item.hostid))),
      with_triggers: byFlag(({ id }) => tables().trigger.idsWhere('items', id).length > 0),
      webitems: (params, paramName) =>
        params[paramName] === undefined ? ({ type }) => type !== ItemType.web : undefined,
    },
    relations: {
      ...ownerRelations(context, 'item'),
      selectInterfaces: relatedByIds(resources, 'interfaces', 'hostinterface', (item) => [interfaceOf(tables(), item)]),
      selectDiscoveryRule: related(
        'discoveryRule',
        () => resources().discoveryrule,
        (item) => [tables().item.find(ruleOfItem(item)) ?? []].flat(),
        { isSingle: true },
      ),
      selectItemDiscovery: embeddedOne('itemDiscovery', (item) =>
        discoveryOf(config, item, ruleOfItem(item), () => ({
          itemdiscoveryid: item.id,
          itemid: item.id,
          parent_itemid: item.prototypeid,
          key_: tables().item.field(item.prototypeid, 'key_'),
        })),
      ),
      selectPreprocessing: embedded('preprocessing', (item) => item.preprocessing),
      selectSlowQueue: embedded('slowQueue', ({ id }) =>
        context
          .services()
          .members.flatMap(({ slowItems = [] }) => slowItems.filter(({ itemid }) => itemid === id))
          .map(({ stage, ms, waiting }) => ({ stage, waiting, ms_per_value: Math.round(ms) })),
      ),
    },
  };
}

/** The items of a web scenario have its interval. Their keys have its name as the first parameter. */
function delayOf({ httptest }: Tables, { type, delay, hostid, key_: key }: Item): string {
  if (type !== ItemType.web) return delay;
  const parametersOf = (webItemKey: string): string => `${webItemKey.slice(webItemKey.indexOf('['), -1)},`;
  const scenarios = httptest.where('hostid', hostid);
  return scenarios.find(({ name }) => parametersOf(key).startsWith(parametersOf(webKey('fail', name))))?.delay ?? delay;
}

export function itemResource(context: ResourceContext, name: 'item' | 'itemprototype'): ConfigResource<Item> {
  const { config, resources } = context;
  const isLive = name === 'item';
  const common = commonItemParts(context, name, isLive ? Flag.plain : Flag.prototype);
  const resolvedName = ({ name: text, key_: key, hostid }: Item): string =>
    text.includes('$')
      ? expandMacros(withKeyParameters(text, key), { user: maskSecrets(config.macros.scope(hostid)) })
      : text;
  return defineResource(config, 'item', {
    ...common,
    replyNames: isLive ? {} : { delete: 'prototypeids' },
    fields: {
      ...common.fields,
      ...(isLive && { name_resolved: resolvedName, delay: (item: Item) => delayOf(config.tables, item) }),
    },
    batchedFields: isLive
      ? {
          fields: ['lastclock', 'lastns', 'lastvalue', 'prevvalue'],
          read: (items, _, storage) => lastValueFields({ config, storage }, items),
        }
      : undefined,
    relations: {
      ...common.relations,
      selectTriggers: relatedByIds(resources, 'triggers', isLive ? 'trigger' : 'triggerprototype', ({ id }) =>
        config.tables.trigger.idsWhere('items', id),
      ),
      selectGraphs: relatedByIds(resources, 'graphs', isLive ? 'graph' : 'graphprototype', ({ id }) =>
        graphsDrawing(config.tables, id),
      ),
      selectValueMap: embeddedOne(
        'valuemap',
        (item) =>
          resources()
            .valuemap.rows([item.valuemapid])
            .map(({ id, name: title, mappings }) => ({ valuemapid: id, name: title, mappings }))[0],
      ),
      selectTags: embedded('tags', (item) => item.tags),
    },
  });
}

export function lldRuleResource(
  context: ResourceContext,
  name: 'discoveryrule' | 'discoveryruleprototype',
): ConfigResource<Item> {
  const { config, resources } = context;
  const common = commonItemParts(context, name, name === 'discoveryrule' ? Flag.rule : Flag.rule | Flag.prototype);
  const prototypes = ({ id }: Item): readonly number[] => config.tables.item.idsWhere('ruleid', id);
  const formatRuleFilter = (filter: RowFilter): object => formatFilter(filter, ({ macro }) => macro);
  return defineResource(config, 'item', {
    ...common,
    replyNames: { delete: 'ruleids' },
    relations: {
      ...common.relations,
      selectItems: relatedByIds(resources, 'items', 'itemprototype', prototypes),
      selectDiscoveryRulePrototypes: relatedByIds(
        resources,
        'discoveryRulePrototypes',
        'discoveryruleprototype',
        prototypes,
      ),
      selectTriggers: relatedByIds(resources, 'triggers', 'triggerprototype', ({ id }) =>
        prototypesOf(config.tables, 'trigger', id),
      ),
      selectGraphs: relatedByIds(resources, 'graphs', 'graphprototype', ({ id }) =>
        prototypesOf(config.tables, 'graph', id),
      ),
      selectHostPrototypes: relatedByIds(resources, 'hostPrototypes', 'hostprototype', ({ id }) =>
        config.tables.hostprototype.idsWhere('ruleid', id),
      ),
      selectFilter: embeddedOne('filter', ({ filter }) => formatRuleFilter(filter)),
      selectLLDMacroPaths: embedded('lld_macro_paths', (rule) => rule.lld_macro_paths),
      selectOverrides: embedded('overrides', ({ overrides }) =>
        overrides.map((override) => ({ ...override, filter: formatRuleFilter(override.filter) })),
      ),
    },
  });
}

export function hostPrototypeResource(context: ResourceContext): ConfigResource<HostPrototype> {
  const { config, resources } = context;
  const ofRule = (id: number): readonly number[] => config.tables.hostprototype.idsWhere('ruleid', id);
  return defineResource(config, 'hostprototype', {
    idName: 'hostid',
    editor: editors.hostprototype,
    sortable: ['host', 'name', 'status', 'discover'],
    fields: constantFields({ flags: Flag.prototype }),
    groupings: { discoveryids: ['parent_itemid', ({ ruleid }) => [ruleid]] },
    lookups: { discoveryids: ofRule },
    conditions: inheritanceConditions(config, 'hostprototype'),
    relations: {
      selectDiscoveryRule: relatedByIds(resources, 'discoveryRule', 'discoveryrule', ({ ruleid }) => [ruleid], {
        isSingle: true,
      }),
      selectParentHost: related(
        'parentHost',
        () => resources().host,
        ({ ruleid }) => [config.tables.host.get(hostOfItem(config.tables, ruleid))],
        { isSingle: true },
      ),
      selectTemplates: relatedByIds(resources, 'templates', 'template', ({ templates }) => templates),
      selectGroupLinks: embedded('groupLinks', ({ groupLinks }) => groupLinks.map((groupid) => ({ groupid }))),
      selectGroupPrototypes: embedded('groupPrototypes', ({ id, groupPrototypes }) =>
        groupPrototypes.map(({ name }, index) => ({ group_prototypeid: idOfPart(id, index), name })),
      ),
      selectInterfaces: embedded('interfaces', ({ id, interfaces }, access) =>
        interfaces.map((row) => ({
          ...row,
          details: detailsFor(access, 'hostprototype', id, { ...(row.details as Record<string, string>) }),
        })),
      ),
      selectMacros: embedded('macros', ({ id, macros }) =>
        macros.map((macro, index) => ({
          hostmacroid: idOfPart(id, index),
          ...macro,
          value: macroValue(macro),
          automatic: 0,
        })),
      ),
      selectTags: embedded('tags', ({ tags }) => tags),
    },
  });
}
