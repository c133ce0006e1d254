import { type Access, editors, type Input, type ReplicatedConfig, rightOn } from '@tocsin/config';
import { expandMacros, maskSecrets } from '@tocsin/macros';
import { type NetworkMap, Right, schema, UnknownObject } from '@tocsin/model';
import { anyUser } from '../context.ts';
import { looseBoolean, type Params, readParam } from '../get/options.ts';
import { embedded, related } from '../get/resource.ts';
import { withPartIds } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { withOwner } from './dashboards.ts';
import { isSentBack } from './sent-back.ts';

type MapElement = NetworkMap['selements'][number];

const DRAWING_DEFAULTS = {
  shapes: {
    x: 0,
    y: 0,
    width: 200,
    height: 200,
    text: '',
    font: 9,
    font_size: 11,
    font_color: '000000',
    text_halign: 0,
    text_valign: 0,
    border_type: 0,
    border_width: 1,
    border_color: '000000',
    background_color: '',
    zindex: 0,
  },
  lines: { x1: 0, y1: 0, x2: 200, y2: 200, line_type: 0, line_width: 1, line_color: '000000', zindex: 0 },
};

/** Shapes and lines share their ids. */
function drawingsOf(map: NetworkMap, list: 'shapes' | 'lines'): object[] {
  const drawings = map[list].map(({ sysmap_shapeid: _, ...drawing }) => ({ ...DRAWING_DEFAULTS[list], ...drawing }));
  return withPartIds(drawings, 'sysmap_shapeid', 'sysmapid', map.id, list === 'lines' ? map.shapes.length : 0);
}

/** As in Zabbix, this is the right that the query has asked for. */
const permissionFor = (params: Params): number =>
  readParam(params, 'editable', looseBoolean) ? Right.write : Right.read;

function linksOf({ id, links }: NetworkMap, params: Params): object[] {
  return (withPartIds(links, 'linkid', 'sysmapid', id) as (NetworkMap['links'][number] & { linkid: number })[]).map(
    (link) => ({
      ...link,
      permission: permissionFor(params),
      linktriggers: withPartIds(link.linktriggers, 'linktriggerid', 'linkid', link.linkid),
    }),
  );
}

/** For `expandUrls`: the element's URLs and the map's for its type of element, with their macros expanded. */
function expandedUrls({ macros }: ReplicatedConfig, map: NetworkMap, element: MapElement, own: object[]): object[] {
  const { hostid, groupid, sysmapid, triggerid } = element.elements[0] ?? {};
  const ids = { '{HOST.ID}': hostid, '{HOSTGROUP.ID}': groupid, '{MAP.ID}': sysmapid, '{TRIGGER.ID}': triggerid };
  function expand(text: string): string {
    const withIds = text.replace(/\{\w+\.ID\}/g, (macro) => String(ids[macro as keyof typeof ids] ?? macro));
    if (!hostid) return withIds;
    const user = maskSecrets(macros.scope(hostid));
    return expandMacros(withIds, { user, builtIn: (macro) => macros.builtIn(hostid, macro, user) });
  }
  const ofMap = withPartIds(map.urls, 'sysmapurlid', 'sysmapid', map.id).filter(
    (_, index) => map.urls[index]!.elementtype === element.elementtype,
  );
  return ([...own, ...ofMap] as MapElement['urls']).map((entry) => ({
    ...entry,
    name: expand(entry.name),
    url: expand(entry.url),
  }));
}

export function mapResource({ config, resources }: ResourceContext): ConfigResource<NetworkMap> {
  function adapt(input: Input, before: NetworkMap | undefined, access: Access): Input {
    const iconmapid = schema.id.safeParse(input.iconmapid).data;
    if (iconmapid && iconmapid !== before?.iconmapid && !config.tables.iconmap.has(iconmapid))
      throw new UnknownObject(`there is no icon map with the id ${iconmapid}`, ['iconmapid']);
    const ifChanged = (list: 'shapes' | 'lines'): unknown =>
      before && isSentBack(input[list], drawingsOf(before, list)) ? undefined : input[list];
    return withOwner({ ...input, shapes: ifChanged('shapes'), lines: ifChanged('lines') }, before, access);
  }
  const isReadable = (access: Access, kind: 'user' | 'usergroup', id: number): boolean =>
    config.tables[kind].has(id) && rightOn(access, config.tables, kind, id) >= Right.read;
  return defineResource(config, 'map', {
    idName: 'sysmapid',
    editor: editors.map,
    writtenBy: anyUser,
    adapt,
    sortable: ['name', 'width', 'height'],
    lookups: { userids: (id) => config.tables.map.idsWhere('userid', id) },
    relations: {
      selectSelements: embedded('selements', (map, _, params) =>
        map.selements.map((element) => {
          const own = withPartIds(element.urls, 'sysmapelementurlid', 'selementid', element.selementid);
          const urls = readParam(params, 'expandUrls', looseBoolean) ? expandedUrls(config, map, element, own) : own;
          return { ...element, sysmapid: map.id, permission: permissionFor(params), urls };
        }),
      ),
      selectLinks: embedded('links', (map, _, params) => linksOf(map, params)),
      selectUrls: embedded('urls', ({ id, urls }) => withPartIds(urls, 'sysmapurlid', 'sysmapid', id)),
      selectUsers: embedded('users', ({ id, users }, access) => {
        const readable = users.filter(({ userid }) => isReadable(access, 'user', userid));
        return withPartIds(readable, 'sysmapuserid', 'sysmapid', id);
      }),
      selectUserGroups: embedded('userGroups', ({ id, userGroups }, access) => {
        const readable = userGroups.filter(({ usrgrpid }) => isReadable(access, 'usergroup', usrgrpid));
        return withPartIds(readable, 'sysmapusrgrpid', 'sysmapid', id);
      }),
      selectIconMap: related(
        'iconmap',
        () => resources().iconmap,
        ({ iconmapid }) => resources().iconmap.rows([iconmapid]),
        { isSingle: true },
      ),
      selectShapes: embedded('shapes', (map) => drawingsOf(map, 'shapes')),
      selectLines: embedded('lines', (map) => drawingsOf(map, 'lines')),
    },
  });
}
