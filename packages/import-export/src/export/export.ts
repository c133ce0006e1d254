import { hostsOf, isTemplate, type MultiHostKind, onHost, type Tables } from '@tocsin/config';
import {
  disclosableDetails,
  Flag,
  GroupType,
  type Host,
  InventoryMode,
  MediaKind,
  type MediaType,
} from '@tocsin/model';
import { groupBy, stringsOf } from '@tocsin/utils';
import type { ExportVersion } from '../schemas/export-schema.ts';
import { DASHBOARD, HOST, MEDIA_TYPE, pagesOn, TEMPLATE, VALUE_MAP } from '../schemas/hosts.ts';
import { WEB_SCENARIO, writeWebSteps } from '../schemas/items.ts';
import type { Fields, Node } from '../tree/node.ts';
import { ContentWriter, sortedBy } from './contents.ts';
import { uuidFrom } from './uuid.ts';

export interface Chosen {
  readonly groupids?: readonly number[];
  /** Of hosts and templates alike. */
  readonly hostids?: readonly number[];
  readonly mediatypeids?: readonly number[];
}

const FIRST_VERSION = 6;
const WITH_TEMPLATE_GROUPS = 7;

/** In the oldest version, from `least` on, that can say all of it, so that as many Zabbixes as possible can read it. */
export function exportTree(tables: Tables, chosen: Chosen, least = FIRST_VERSION): Fields {
  const edition = { version: least };
  const root = writeRoot(tables, chosen, edition);
  return edition.version === least ? root : exportTree(tables, chosen, edition.version);
}

function writeRoot(
  tables: Tables,
  { groupids = [], hostids = [], mediatypeids = [] }: Chosen,
  edition: ExportVersion,
): Fields {
  const writer = new ContentWriter(tables, edition);
  const owners = [...new Set(hostids)].flatMap((id) => tables.host.find(id) ?? []);
  const [templates, hosts] = [owners.filter(isTemplate), owners.filter((each) => !isTemplate(each))];
  const linked = owners
    .flatMap(({ id }) =>
      tables.item.idsWhere('hostid', id).flatMap((ruleid) => tables.hostprototype.where('ruleid', ruleid)),
    )
    .flatMap(({ groupLinks }) => groupLinks);
  const asked = groupBy(
    groupids.filter((id) => tables.group.has(id)),
    (id) => tables.group.get(id).type,
  );
  const ofTemplates = [...templates.flatMap(({ groups }) => groups), ...(asked.get(GroupType.template) ?? [])];
  const ofHosts = [...hosts.flatMap(({ groups }) => groups), ...linked, ...(asked.get(GroupType.host) ?? [])];
  if (ofTemplates.some((id) => tables.group.get(id).type === GroupType.template))
    edition.version = Math.max(edition.version, WITH_TEMPLATE_GROUPS);
  const groups = (ids: readonly number[]): Fields[] =>
    sortedBy(
      [...new Set(ids.map((id) => tables.group.get(id).name))].map((name) => ({ uuid: uuidFrom(name), name })),
      'name',
    );
  const spanning = (kind: MultiHostKind): number[] =>
    [...new Set(owners.flatMap(({ id }) => onHost(tables, kind, id)))].filter(
      (id) =>
        tables[kind].definition(id).flags === Flag.plain &&
        hostsOf(tables, kind, id).every((each) => hostids.includes(each)),
    );

  const lists = {
    ...(edition.version === FIRST_VERSION
      ? { groups: groups([...ofTemplates, ...ofHosts]) }
      : { template_groups: groups(ofTemplates), host_groups: groups(ofHosts) }),
    templates: sortedBy(
      templates.map((each) => writeOwner(writer, tables, each, edition)),
      'template',
    ),
    hosts: sortedBy(
      hosts.map((each) => writeOwner(writer, tables, each, edition)),
      'host',
    ),
    triggers: writer.looseTriggers(spanning('trigger')),
    graphs: writer.graphs(spanning('graph')),
    media_types: sortedBy(
      mediatypeids
        .flatMap((id) => tables.mediatype.find(id) ?? [])
        .map((each) => writeMediaType(writer, each, edition)),
      'name',
    ),
  };
  return {
    version: edition.version.toFixed(1),
    ...Object.fromEntries(Object.entries(lists).filter(([, nodes]) => nodes.length > 0)),
  };
}

function writeOwner(writer: ContentWriter, tables: Tables, host: Host, edition: ExportVersion): Fields {
  const contents: Fields = {
    ...writer.items(host),
    templates: writer.names('host', host.templates),
    groups: writer.names('group', host.groups),
    httptests: sortedBy(
      writer
        .own('httptest', tables.httptest.idsWhere('hostid', host.id))
        .map((each) => writer.write('httptest', WEB_SCENARIO, each, host, { steps: writeWebSteps(each, edition) })),
      'name',
    ),
    valuemaps: sortedBy(
      tables.valuemap.where('hostid', host.id).map((each) => writer.write('valuemap', VALUE_MAP, each, host)),
      'name',
    ),
  };
  const row = { ...host, macros: writer.macros(tables.hostmacro.where('hostid', host.id)) };
  if (isTemplate(host)) {
    const dashboards = tables.dashboard
      .where('hostid', host.id)
      .map((each) =>
        writer.write('dashboard', DASHBOARD, each, host, { pages: pagesOn(stringsOf(each.pages) as Node, host.host) }),
      );
    return writer.write(
      'host',
      TEMPLATE,
      { ...row, vendor: { name: host.vendor_name, version: host.vendor_version } },
      host,
      { ...contents, dashboards: sortedBy(dashboards, 'name') },
    );
  }
  const interfaces = tables.hostinterface
    .where('hostid', host.id)
    .map((each, place) => ({ ...each, details: disclosableDetails(each.details), interface_ref: `if${place + 1}` }));
  const withoutTls = { tls_connect: undefined, tls_issuer: undefined, tls_subject: undefined };
  return writer.write('host', HOST, { ...row, ...withoutTls, interfaces }, host, {
    ...contents,
    monitored_by: host.proxyid !== 0 && edition.version >= 7 ? 'PROXY' : undefined,
    proxy: host.proxyid === 0 ? undefined : { name: tables.proxy.get(host.proxyid).name },
    inventory:
      host.inventory_mode === InventoryMode.disabled
        ? undefined
        : Object.fromEntries(Object.entries(host.inventory).filter(([, value]) => value !== '')),
  });
}

function writeMediaType(writer: ContentWriter, type: MediaType, edition: ExportVersion): Fields {
  const isModern = edition.version >= 7;
  const parameters = type.parameters.map(({ name, value }, place) =>
    type.type !== MediaKind.script ? { name, value } : isModern ? { sortorder: String(place), value } : value,
  );
  const { content_type: format, ...node } = writer.write('mediatype', MEDIA_TYPE, type, undefined, { parameters });
  return { ...node, ...(format && { [isModern ? 'message_format' : 'content_type']: format }) };
}
