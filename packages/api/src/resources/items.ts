import { editors, hostOfItem, interfaceOf, ownersOf, prototypesOf, type Tables } from '@tocsin/config';
import { concealing, expandMacros } from '@tocsin/macros';
import {
  disclosableDetails,
  Flag,
  type HostPrototype,
  isMonitored,
  isPrototype,
  isRule,
  type Item,
  ItemType,
  type RowFilter,
  Status,
  withKeyParameters,
} from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { criteriaTests } from '../get/criteria.ts';
import { type GetOptions, pick } from '../get/options.ts';
import { own, related, single, whether } from '../get/resource.ts';
import { lastValues } from '../last-values.ts';
import {
  byOwner,
  configured,
  type ConfiguredResource,
  constants,
  discoveryOf,
  inheritanceConditions,
  type ResourceDeclaration,
  shownFilter,
} from './configured.ts';
import { macroValue } from './host-parts.ts';
import type { ResourceContext } from './index.ts';
import { linked, ownerRelations } from './linked.ts';

const RULE_FIELDS = ['lifetime', 'lifetime_type', 'enabled_lifetime', 'enabled_lifetime_type'];
const VALUE_FIELDS = ['value_type', 'history', 'trends', 'units', 'valuemapid', 'logtimefmt', 'inventory_link'];

/** Most of a million items share a few definitions, so a search need only look at those. */
function shortlistOf(
  { config, alerting }: ResourceContext,
  { filter, search, ...ways }: GetOptions,
): number[] | undefined {
  if (ways.searchByAny) return undefined;
  if (filter.state?.join() === '1') return [...alerting.status.ledgers.itemErrors.keys()];
  const { item } = config.tables;
  const ofDefinition = (criteria: typeof filter): typeof filter => pick(criteria, ['name', 'key_']) as typeof filter;
  const tests = criteriaTests<Item>(
    { ...ways, filter: ofDefinition(filter), search: ofDefinition(search) },
    (name) => (row) => row[name as 'name'],
    () => true,
  );
  if (tests.length === 0) return undefined;
  const verdicts = new Map<Item, boolean>();
  return item.ids().filter((id) => {
    const definition = item.definition(id);
    return ensure(verdicts, definition, () => tests.every((test) => test(definition)));
  });
}

/** What items, rules and their prototypes have in common. */
function shared(
  setting: ResourceContext,
  name: 'item' | 'itemprototype' | 'discoveryrule' | 'discoveryruleprototype',
  flags: number,
): ResourceDeclaration<'item'> {
  const { config, all, alerting } = setting;
  const { status } = alerting;
  const tables = (): Tables => config.tables;
  const ofHost = (id: number): readonly number[] => tables().item.idsWhere('hostid', id);
  const ruleOfItem = ({ ruleid, prototypeid }: Item): number =>
    ruleid || (prototypeid && tables().item.field(prototypeid, 'ruleid'));
  const state = {
    state: ({ id }: Item) => Number(status.itemError(id) !== undefined),
    error: ({ id }: Item) => status.itemError(id) ?? status.ledgers.ruleNotes.get(id)?.text ?? '',
  };
  return {
    idName: 'itemid',
    editor: editors[name],
    includes: (item) => (item.flags & ~Flag.discovered) === flags,
    without: [
      ...(isRule({ flags }) ? VALUE_FIELDS : RULE_FIELDS),
      ...(isPrototype({ flags }) ? [] : ['discover', 'ruleid']),
    ],
    fields: { interfaceid: (item) => interfaceOf(tables(), item), ...(!isPrototype({ flags }) && state) },
    shortlist: ({ options }) => shortlistOf(setting, options),
    hiddenFields: { host: ({ hostid }) => tables().host.get(hostid).host },
    textFields: ['error', 'name_resolved'],
    sortable: ['name', 'key_', 'delay', 'type', 'status', ...(isRule({ flags }) ? [] : ['history', 'trends'])],
    tags: (item) => item.tags,
    groupings: {
      hostids: ['hostid', ({ hostid }) => [hostid]],
      discoveryids: ['parent_itemid', ({ ruleid }) => [ruleid]],
    },
    lookups: {
      ...byOwner(config, ofHost),
      proxyids: (id) => tables().host.idsWhere('proxyid', id).flatMap(ofHost),
      discoveryids: (id) => tables().item.idsWhere('ruleid', id),
      triggerids: (id) => tables().trigger.find(id)?.items ?? [],
      graphids: (id) => tables().graph.find(id)?.items ?? [],
      interfaceids: (id) =>
        ownersOf(tables(), 'hostinterface', id)
          .flatMap(ofHost)
          .filter((itemid) => interfaceOf(tables(), tables().item.get(itemid)) === id),
    },
    conditions: {
      ...inheritanceConditions(config, 'item'),
      monitored: whether((item) => item.status === Status.enabled && isMonitored(tables().host.get(item.hostid))),
      with_triggers: whether(({ id }) => tables().trigger.idsWhere('items', id).length > 0),
      webitems: (params, each) => (params[each] === undefined ? ({ type }) => type !== ItemType.web : undefined),
    },
    relations: {
      ...ownerRelations(setting, 'item'),
      selectInterfaces: linked(all, 'interfaces', 'hostinterface', (item) => [interfaceOf(tables(), item)]),
      selectDiscoveryRule: related(
        'discoveryRule',
        () => all().discoveryrule,
        (item) => [tables().item.find(ruleOfItem(item)) ?? []].flat(),
        { isSingle: true },
      ),
      selectItemDiscovery: single('itemDiscovery', (item) =>
        discoveryOf(item, tables().item.find(ruleOfItem(item)), 'parent_itemid'),
      ),
      selectPreprocessing: own('preprocessing', (item) => item.preprocessing),
    },
  };
}

export function itemResource(setting: ResourceContext, name: 'item' | 'itemprototype'): ConfiguredResource<Item> {
  const { config, all } = setting;
  const isLive = name === 'item';
  const common = shared(setting, name, isLive ? Flag.plain : Flag.prototype);
  const resolvedName = ({ name: text, key_: key, hostid }: Item): string =>
    text.includes('$')
      ? expandMacros(withKeyParameters(text, key), { user: concealing(config.macros.scope(hostid)) })
      : text;
  return configured(config, 'item', {
    ...common,
    repliesWith: isLive ? {} : { delete: 'prototypeids' },
    fields: { ...common.fields, ...(isLive && { name_resolved: resolvedName }) },
    costly: isLive
      ? { fields: ['lastclock', 'lastns', 'lastvalue', 'prevvalue'], read: (items) => lastValues(setting, items) }
      : undefined,
    relations: {
      ...common.relations,
      selectTriggers: linked(all, 'triggers', isLive ? 'trigger' : 'triggerprototype', ({ id }) =>
        config.tables.trigger.idsWhere('items', id),
      ),
      selectGraphs: linked(all, 'graphs', isLive ? 'graph' : 'graphprototype', ({ id }) =>
        config.tables.graph.idsWhere('items', id),
      ),
      selectValueMap: single(
        'valuemap',
        (item) =>
          all()
            .valuemap.rows([item.valuemapid])
            .map(({ id, name: title, mappings }) => ({ valuemapid: id, name: title, mappings }))[0],
      ),
      selectTags: own('tags', (item) => item.tags),
    },
  });
}

export function ruleResource(
  setting: ResourceContext,
  name: 'discoveryrule' | 'discoveryruleprototype',
): ConfiguredResource<Item> {
  const { config, all } = setting;
  const common = shared(setting, name, name === 'discoveryrule' ? Flag.rule : Flag.rule | Flag.prototype);
  const prototypes = ({ id }: Item): readonly number[] => config.tables.item.idsWhere('ruleid', id);
  const shown = (filter: RowFilter): object => shownFilter(filter, ({ macro }) => macro);
  return configured(config, 'item', {
    ...common,
    repliesWith: { delete: 'ruleids' },
    relations: {
      ...common.relations,
      selectItems: linked(all, 'items', 'itemprototype', prototypes),
      selectDiscoveryRulePrototypes: linked(all, 'discoveryRulePrototypes', 'discoveryruleprototype', prototypes),
      selectTriggers: linked(all, 'triggers', 'triggerprototype', ({ id }) =>
        prototypesOf(config.tables, 'trigger', id),
      ),
      selectGraphs: linked(all, 'graphs', 'graphprototype', ({ id }) => prototypesOf(config.tables, 'graph', id)),
      selectHostPrototypes: linked(all, 'hostPrototypes', 'hostprototype', ({ id }) =>
        config.tables.hostprototype.idsWhere('ruleid', id),
      ),
      selectFilter: single('filter', ({ filter }) => shown(filter)),
      selectLLDMacroPaths: own('lld_macro_paths', (rule) => rule.lld_macro_paths),
      selectOverrides: own('overrides', ({ overrides }) =>
        overrides.map((each) => ({ ...each, filter: shown(each.filter) })),
      ),
    },
  });
}

export function hostPrototypeResource(setting: ResourceContext): ConfiguredResource<HostPrototype> {
  const { config, all } = setting;
  const ofRule = (id: number): readonly number[] => config.tables.hostprototype.idsWhere('ruleid', id);
  return configured(config, 'hostprototype', {
    idName: 'hostid',
    editor: editors.hostprototype,
    sortable: ['host', 'name', 'status'],
    fields: constants({ flags: Flag.prototype }),
    lookups: { discoveryids: ofRule },
    conditions: inheritanceConditions(config, 'hostprototype'),
    relations: {
      selectDiscoveryRule: linked(all, 'discoveryRule', 'discoveryrule', ({ ruleid }) => [ruleid], { isSingle: true }),
      selectParentHost: related(
        'parentHost',
        () => all().host,
        ({ ruleid }) => [config.tables.host.get(hostOfItem(config.tables, ruleid))],
        { isSingle: true },
      ),
      selectTemplates: linked(all, 'templates', 'template', ({ templates }) => templates),
      selectGroupLinks: own('groupLinks', ({ groupLinks }) => groupLinks.map((groupid) => ({ groupid }))),
      selectGroupPrototypes: own('groupPrototypes', ({ groupPrototypes }) => groupPrototypes),
      selectInterfaces: own('interfaces', ({ interfaces }) =>
        interfaces.map((each) => ({
          ...each,
          details: disclosableDetails({ ...(each.details as Record<string, string>) }),
        })),
      ),
      selectMacros: own('macros', ({ macros }) => macros.map((each) => ({ ...each, value: macroValue(each) }))),
      selectTags: own('tags', ({ tags }) => tags),
    },
  });
}
