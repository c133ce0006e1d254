import { ancestorsOf, editors, hostsOf, onHost, prototypesOf, ruleOf } from '@tocsin/config';
import { type Dashboard, type Graph, type GraphLine, idOfPart, isPrototype, linesOf } from '@tocsin/model';
import { idList, param } from '../get/options.ts';
import { among, fieldsNamed, own, related, type Resource, single } from '../get/resource.ts';
import { rightOn } from '../rights.ts';
import {
  byOwner,
  configured,
  type ConfiguredResource,
  discoveryOf,
  inheritanceConditions,
  withPartIds,
} from './configured.ts';
import type { ResourceContext } from './index.ts';
import { linked, ownerRelations } from './linked.ts';

export function graphResource(setting: ResourceContext, name: 'graph' | 'graphprototype'): ConfiguredResource<Graph> {
  const { config, all } = setting;
  const isLive = name === 'graph';
  const resource = configured(config, 'graph', {
    idName: 'graphid',
    editor: editors[name],
    includes: (graph) => isPrototype(graph) !== isLive,
    without: isLive ? ['discover'] : [],
    sortable: ['name', 'graphtype'],

    hiddenFields: {
      hostid: ({ id }) => hostsOf(config.tables, 'graph', id),
      host: ({ id }) => hostsOf(config.tables, 'graph', id).map((each) => config.tables.host.get(each).host),
    },
    groupings: { hostids: ['hostid', ({ id }) => hostsOf(config.tables, 'graph', id)] },
    lookups: {
      ...byOwner(config, (id) => onHost(config.tables, 'graph', id)),
      itemids: (id) => config.tables.graph.idsWhere('items', id),
      discoveryids: (id) => prototypesOf(config.tables, 'graph', id),
    },
    conditions: inheritanceConditions(config, 'graph'),
    relations: {
      ...ownerRelations(setting, 'graph'),
      selectItems: related(
        'items',
        () => all().item,
        (graph) => linesOf(graph).map(({ itemid }) => config.tables.item.get(itemid)),
      ),
      selectGraphItems: own('gitems', (graph) => withPartIds(linesOf(graph), 'gitemid', 'graphid', graph.id)),
      selectDiscoveryRule: linked(
        all,
        'discoveryRule',
        'discoveryrule',
        ({ id, prototypeid }) => [ruleOf(config.tables, 'graph', isLive ? prototypeid || id : id)],
        { isSingle: true },
      ),
      selectGraphDiscovery: single('graphDiscovery', (graph) => discoveryOf(graph, undefined, 'parent_graphid')),
    },
  });
  // The editor takes these two, so they are not among the fields that a write ignores.
  return {
    ...resource,
    fields: { ...resource.fields, ymin_itemid: ({ items }) => items.at(-2), ymax_itemid: ({ items }) => items.at(-1) },
  };
}

export function graphItemResource({
  config,
  all,
}: ResourceContext): Resource<GraphLine & Record<'gitemid' | 'graphid' | 'itemid', number>> {
  return {
    idName: 'gitemid',
    fields: fieldsNamed([
      'gitemid',
      'graphid',
      'itemid',
      'color',
      'drawtype',
      'sortorder',
      'yaxisside',
      'calc_fnc',
      'type',
    ]),
    textFields: [],
    sortable: ['gitemid', 'sortorder'],
    rightOn: ({ graphid }, access) => rightOn(access, config.tables, 'graph', graphid),
    conditions: { itemids: among(({ itemid }) => itemid) },
    relations: { selectGraphs: linked(all, 'graphs', 'graph', ({ graphid }) => [graphid]) },
    source: ({ params }) =>
      (param(params, 'graphids', idList) ?? config.tables.graph.ids())
        .flatMap((id) => config.tables.graph.find(id) ?? [])
        .flatMap((graph) =>
          linesOf(graph).map((line, place) => ({ ...line, graphid: graph.id, gitemid: idOfPart(graph.id, place) })),
        ),
  };
}

export function dashboardResource({ config }: ResourceContext): ConfiguredResource<Dashboard> {
  return configured(config, 'dashboard', {
    idName: 'dashboardid',
    editor: editors.templatedashboard,
    without: ['hostid'],
    adapt: ({ templateid, ...input }) => ({ ...input, hostid: templateid }),
    lookups: {
      templateids: (id) => config.tables.dashboard.idsWhere('hostid', id),
      hostids: (id) =>
        config.tables.host.has(id)
          ? ancestorsOf(config.tables, id).flatMap((each) => config.tables.dashboard.idsWhere('hostid', each))
          : [],
    },
    fields: { templateid: ({ hostid }) => hostid },
    relations: { selectPages: own('pages', ({ pages }) => pages) },
  });
}
