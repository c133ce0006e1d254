import { editors } from '@tocsin/config';
import { ICONS, type NetworkMap, Right } from '@tocsin/model';
import { anyUser } from '../context.ts';
import { byList, embedded, fieldsNamed, type Resource } from '../get/resource.ts';
import { constantFields, withPartIds } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';

export function mapResource({ config }: ResourceContext): ConfigResource<NetworkMap> {
  const elements = ({ id, selements }: NetworkMap): object[] =>
    selements.map((element) => ({
      ...element,
      sysmapid: id,
      permission: Right.read,
      urls: withPartIds(element.urls, 'sysmapelementurlid', 'selementid', element.selementid),
    }));
  return defineResource(config, 'map', {
    idName: 'sysmapid',
    editor: editors.map,
    writtenBy: anyUser,
    adapt: (input, before, access) => ({ ...input, userid: input.userid ?? before?.userid ?? access.user.id }),
    sortable: ['name', 'width', 'height'],
    lookups: { userids: (id) => config.tables.map.idsWhere('userid', id) },
    relations: {
      selectSelements: embedded('selements', elements),
      selectLinks: embedded('links', ({ id, links }) => withPartIds(links, 'linkid', 'sysmapid', id)),
      selectUrls: embedded('urls', ({ id, urls }) => withPartIds(urls, 'sysmapurlid', 'sysmapid', id)),
      selectUsers: embedded('users', ({ users }) => users),
      selectUserGroups: embedded('userGroups', ({ userGroups }) => userGroups),
      selectShapes: embedded('shapes', ({ shapes }) => shapes),
      selectLines: embedded('lines', ({ lines }) => lines),
    },
  });
}

export const imageResource: Resource<{ imageid: number; name: string }> = {
  idName: 'imageid',
  rightOn: () => Right.read,
  fields: { ...fieldsNamed(['imageid', 'name']), ...constantFields({ imagetype: 1 }) },
  textFields: ['name'],
  sortable: ['imageid', 'name'],
  conditions: { imageids: byList(({ imageid }) => imageid) },
  source: () => ICONS.map((name, index) => ({ imageid: index + 1, name })),
};
