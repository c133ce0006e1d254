// Pages are stored as they were written: in the form of an export if they were imported, and else in the API's. An
// export names items by key and graphs by name, where the API has ids.
import { ancestorsOf, editors, idsOnHost, type Input, ownersOf, type Tables } from '@tocsin/config';
import { type Dashboard, idOfPart, WIDGET_FIELD_KINDS, WidgetFieldType } from '@tocsin/model';
import { embedded } from '../get/resource.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { isSentBack } from './sent-back.ts';

type Widget = NonNullable<Dashboard['pages'][number]['widgets']>[number];
type WidgetField = NonNullable<Widget['fields']>[number];
type FieldType = keyof typeof WIDGET_FIELD_KINDS;

const FIELD_TYPES_BY_EXPORT_NAME: Readonly<Record<string, FieldType>> = {
  INTEGER: WidgetFieldType.integer,
  STRING: WidgetFieldType.string,
  HOST_GROUP: WidgetFieldType.hostGroup,
  HOST: WidgetFieldType.host,
  ITEM: WidgetFieldType.item,
  ITEM_PROTOTYPE: WidgetFieldType.itemPrototype,
  GRAPH: WidgetFieldType.graph,
  GRAPH_PROTOTYPE: WidgetFieldType.graphPrototype,
  MAP: WidgetFieldType.map,
  SERVICE: WidgetFieldType.service,
  SLA: WidgetFieldType.SLA,
  USER: WidgetFieldType.user,
  ACTION: WidgetFieldType.action,
  MEDIA_TYPE: WidgetFieldType.mediaType,
};

/** The id of the template's item or graph that an export names, or 0. */
function findReferenced(tables: Tables, templateid: number, type: FieldType, { key, name }: Input): number {
  switch (WIDGET_FIELD_KINDS[type]) {
    case 'item':
      return tables.item.idsWhere('hostid', templateid).find((id) => tables.item.field(id, 'key_') === key) ?? 0;
    case 'graph':
      return idsOnHost(tables, 'graph', templateid).find((id) => tables.graph.field(id, 'name') === name) ?? 0;
    default:
      return 0;
  }
}

/** `reference` is Tocsin's own. It has the key or name, by which the web page finds a host's copy of the object. */
function formatField(tables: Tables, templateid: number, { type: stored, name, value }: WidgetField): object {
  const type = FIELD_TYPES_BY_EXPORT_NAME[stored] ?? (stored as unknown as FieldType);
  if (typeof value === 'object')
    return { type, name, value: findReferenced(tables, templateid, type, value), reference: value };
  const kind = WIDGET_FIELD_KINDS[type];
  const id = Number(value);
  if ((kind !== 'item' && kind !== 'graph') || !ownersOf(tables, kind, id).includes(templateid))
    return { type, name, value };
  const reference = kind === 'item' ? { key: tables.item.field(id, 'key_') } : { name: tables.graph.field(id, 'name') };
  return { type, name, value, reference };
}

function formatPages(tables: Tables, { id, hostid, pages }: Dashboard): object[] {
  let widgetCount = 0;
  const formatWidget = ({ hide_header: hidesHeader, fields = [], ...widget }: Widget): object => ({
    name: '',
    x: 0,
    y: 0,
    width: 1,
    height: 2,
    view_mode: Number(hidesHeader === 'YES'),
    ...widget,
    widgetid: idOfPart(id, widgetCount++),
    fields: fields.map((field) => formatField(tables, hostid, field)),
  });
  return pages.map(({ widgets = [], ...page }, index) => ({
    name: '',
    display_period: 0,
    ...page,
    dashboard_pageid: idOfPart(id, index),
    widgets: widgets.map(formatWidget),
  }));
}

/** A field that was read with the id 0 names an object that the template lacks. Sent back, it keeps that name. */
function withUnresolvedReferences(given: unknown): unknown {
  if (Array.isArray(given)) return given.map(withUnresolvedReferences);
  if (typeof given !== 'object' || given === null) return given;
  const { widgets, fields, reference, type, value } = given as Input;
  if (widgets) return { ...given, widgets: withUnresolvedReferences(widgets) };
  if (fields) return { ...given, fields: withUnresolvedReferences(fields) };
  if (!reference || Number(value) !== 0) return given;
  const [exportName] = Object.entries(FIELD_TYPES_BY_EXPORT_NAME).find(([, code]) => code === Number(type)) ?? [type];
  return { ...given, type: exportName, value: reference };
}

export function templateDashboardResource({ config }: ResourceContext): ConfigResource<Dashboard> {
  const ofTemplate = (id: number): readonly number[] => config.tables.dashboard.idsWhere('hostid', id);
  return defineResource(config, 'dashboard', {
    idName: 'dashboardid',
    editor: editors.templatedashboard,
    omittedFields: ['hostid'],
    adapt: ({ templateid, pages, ...input }, before) => ({
      ...input,
      hostid: templateid,
      pages:
        before && isSentBack(pages, formatPages(config.tables, before)) ? undefined : withUnresolvedReferences(pages),
    }),
    lookups: {
      templateids: ofTemplate,
      hostids: (id) => (config.tables.host.has(id) ? ancestorsOf(config.tables, id).flatMap(ofTemplate) : []),
    },
    fields: { templateid: ({ hostid }) => hostid },
    relations: { selectPages: embedded('pages', (dashboard) => formatPages(config.tables, dashboard)) },
  });
}
