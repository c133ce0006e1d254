import { editors } from '@tocsin/config';
import { ICONS, type NetworkMap, Right } from '@tocsin/model';
import { anyUser } from '../context.ts';
import { among, fieldsNamed, own, type Resource } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants, withPartIds } from './configured.ts';
import type { ResourceContext } from './index.ts';

export function mapResource({ config }: ResourceContext): ConfiguredResource<NetworkMap> {
  const elements = ({ id, selements }: NetworkMap): object[] =>
    selements.map((each) => ({
      ...each,
      sysmapid: id,
      permission: Right.read,
      urls: withPartIds(each.urls, 'sysmapelementurlid', 'selementid', each.selementid),
    }));
  return configured(config, 'map', {
    idName: 'sysmapid',
    editor: editors.map,
    writtenBy: anyUser,
    adapt: (input, before, access) => ({ ...input, userid: input.userid ?? before?.userid ?? access.user.id }),
    sortable: ['name', 'width', 'height'],
    lookups: { userids: (id) => config.tables.map.idsWhere('userid', id) },
    relations: {
      selectSelements: own('selements', elements),
      selectLinks: own('links', ({ id, links }) => withPartIds(links, 'linkid', 'sysmapid', id)),
      selectUrls: own('urls', ({ id, urls }) => withPartIds(urls, 'sysmapurlid', 'sysmapid', id)),
      selectUsers: own('users', ({ users }) => users),
      selectUserGroups: own('userGroups', ({ userGroups }) => userGroups),
      selectShapes: own('shapes', ({ shapes }) => shapes),
      selectLines: own('lines', ({ lines }) => lines),
    },
  });
}

export const imageResource: Resource<{ imageid: number; name: string }> = {
  idName: 'imageid',
  rightOn: () => Right.read,
  fields: { ...fieldsNamed(['imageid', 'name']), ...constants({ imagetype: 1 }) },
  textFields: ['name'],
  sortable: ['imageid', 'name'],
  conditions: { imageids: among(({ imageid }) => imageid) },
  source: () => ICONS.map((name, place) => ({ imageid: place + 1, name })),
};
