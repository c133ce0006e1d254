import { editors, hostsOf, idsOnHost, type Input, prototypesOf, rightOn, ruleOf, type Tables } from '@tocsin/config';
import { entities, type Graph, type GraphLine, idOfPart, isPrototype, linesOf, Right } from '@tocsin/model';
import { idList, looseBoolean, readParam } from '../get/options.ts';
import { byList, embedded, embeddedOne, fieldsNamed, related, type Resource } from '../get/resource.ts';
import { byOwner, discoveryOf, inheritanceConditions, withPartIds } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { GraphNames } from './graph-names.ts';
import { inheritedFieldError, repeats } from './inherited-fields.ts';
import { ownerRelations, relatedByIds } from './relations.ts';

/** Refuses other items for an inherited graph. They are no fields of the entity, so the general check misses them. */
function checkInheritedItems(graph: Graph, input: Input): void {
  const present = {
    gitems: withPartIds(linesOf(graph), 'gitemid', 'graphid', graph.id),
    ymin_itemid: graph.items.at(-2),
    ymax_itemid: graph.items.at(-1),
  };
  const changed = Object.entries(present).find(([name, value]) => !repeats(input[name] ?? undefined, value));
  if (changed) throw inheritedFieldError(entities.graph, changed[0]);
}

/** The graphs that have a line for an item. To give an axis its limit does not count. */
export function graphsDrawing({ graph }: Tables, itemid: number): number[] {
  return graph.idsWhere('items', itemid).filter((id) => linesOf(graph.get(id)).some((line) => line.itemid === itemid));
}

export function graphResource(context: ResourceContext, name: 'graph' | 'graphprototype'): ConfigResource<Graph> {
  const { config, resources } = context;
  const isLive = name === 'graph';
  const ruleOfGraph = ({ id, prototypeid }: Graph): number =>
    ruleOf(config.tables, 'graph', isLive ? prototypeid || id : id);
  const resource = defineResource(config, 'graph', {
    idName: 'graphid',
    editor: editors[name],
    includes: (graph) => isPrototype(graph) !== isLive,
    omittedFields: isLive ? ['discover'] : [],
    sortable: ['name', 'graphtype', ...(isLive ? [] : ['discover'])],
    adapt(input, before) {
      if (before?.templateid) checkInheritedItems(before, input);
      return input;
    },
    batchedFields: {
      fields: ['name'],
      isNeeded: (params) => readParam(params, 'expandName', looseBoolean) === true,
      async read(graphs, _, storage, access) {
        const graphNames = new GraphNames(config, storage, access);
        const names = new Map<number, string>();
        for (const graph of graphs) names.set(graph.id, await graphNames.expand(graph));
        return ({ id }) => ({ name: names.get(id) });
      },
    },
    hiddenFields: {
      hostid: ({ id }) => hostsOf(config.tables, 'graph', id),
      host: ({ id }) => hostsOf(config.tables, 'graph', id).map((hostid) => config.tables.host.get(hostid).host),
    },
    groupings: {
      hostids: ['hostid', ({ id }) => hostsOf(config.tables, 'graph', id)],
      discoveryids: ['parent_itemid', (graph) => [ruleOfGraph(graph)]],
    },
    lookups: {
      ...byOwner(config, (id) => idsOnHost(config.tables, 'graph', id)),
      itemids: (id) => graphsDrawing(config.tables, id),
      discoveryids: (id) => prototypesOf(config.tables, 'graph', id),
    },
    conditions: inheritanceConditions(config, 'graph'),
    relations: {
      ...ownerRelations(context, 'graph'),
      selectItems: related(
        'items',
        () => resources().item,
        (graph) => linesOf(graph).map(({ itemid }) => config.tables.item.get(itemid)),
      ),
      selectGraphItems: embedded('gitems', (graph) => withPartIds(linesOf(graph), 'gitemid', 'graphid', graph.id)),
      selectDiscoveryRule: relatedByIds(resources, 'discoveryRule', 'discoveryrule', (graph) => [ruleOfGraph(graph)], {
        isSingle: true,
      }),
      selectGraphDiscovery: embeddedOne('graphDiscovery', (graph) =>
        discoveryOf(config, graph, ruleOfGraph(graph), () => ({
          graphid: graph.id,
          parent_graphid: graph.prototypeid,
        })),
      ),
    },
  });
  // These two fields are added afterwards, because a write would otherwise drop them as read-only.
  return {
    ...resource,
    fields: { ...resource.fields, ymin_itemid: ({ items }) => items.at(-2), ymax_itemid: ({ items }) => items.at(-1) },
  };
}

export function graphItemResource({
  config,
  resources,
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
    rightOn: ({ graphid }, access) =>
      config.tables.graph.has(graphid) ? rightOn(access, config.tables, 'graph', graphid) : Right.deny,
    conditions: { itemids: byList(({ itemid }) => itemid), type: byList(({ type }) => type) },
    relations: { selectGraphs: relatedByIds(resources, 'graphs', 'graph', ({ graphid }) => [graphid]) },
    *source({ params }) {
      const given = readParam(params, 'graphids', idList);
      for (const graphid of given ? new Set(given) : config.tables.graph.ids()) {
        const graph = config.tables.graph.find(graphid);
        if (graph)
          yield* linesOf(graph).map((line, index) => ({ ...line, graphid, gitemid: idOfPart(graphid, index) }));
      }
    },
  };
}
