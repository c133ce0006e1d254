import { editors, imagesOfMap, rightOn } from '@tocsin/config';
import { type IconMap, ICONS, type Image, ImageType, InvalidInput, Right, schema } from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { idList, looseBoolean, readParam } from '../get/options.ts';
import { byList, type Condition, embedded } from '../get/resource.ts';
import { withPartIds } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';

/** The web page draws these itself, so they have no file. */
const BUILT_IN_ICONS: readonly Image[] = ICONS.map((name, index) => ({
  id: index + 1,
  name,
  imagetype: ImageType.icon,
  image: '',
}));

/** The `sysmapids` parameter. `usedBy` gives the ids of the rows that one map uses. */
function byMap({ config }: ResourceContext, usedBy: (sysmapid: number) => number[]): Condition<{ id: number }> {
  return (params, name, access) => {
    const given = readParam(params, name, idList);
    if (!given) return undefined;
    const isReadable = (id: number): boolean =>
      config.tables.map.has(id) && rightOn(access, config.tables, 'map', id) >= Right.read;
    const used = new Set([...new Set(given)].filter(isReadable).flatMap(usedBy));
    return ({ id }) => used.has(id);
  };
}

export function imageResource(context: ResourceContext): ConfigResource<Image> {
  const { config } = context;
  const stored = defineResource(config, 'image', {
    idName: 'imageid',
    editor: editors.image,
    writtenBy: isSuperAdmin,
    adapt(input) {
      if (BUILT_IN_ICONS[Number(schema.id.safeParse(input.imageid).data) - 1])
        throw new InvalidInput('a built-in icon cannot be changed', ['imageid']);
      return input;
    },
    conditions: {
      imageids: byList(({ id }) => id),
      sysmapids: byMap(context, (id) => imagesOfMap(config.tables.map.get(id))),
    },
    extras: ({ image }, params) => (readParam(params, 'select_image', looseBoolean) ? { image } : undefined),
  });
  return {
    ...stored,
    rightOn: ({ id }, access) => (access.isSuperAdmin && !BUILT_IN_ICONS[id - 1] ? Right.write : Right.read),
    reload: (id) => BUILT_IN_ICONS[id - 1] ?? stored.find(id),
    source: () => [...BUILT_IN_ICONS, ...config.tables.image.all()],
  };
}

export function iconMapResource(context: ResourceContext): ConfigResource<IconMap> {
  const { config } = context;
  const mappingsOf = ({ id, mappings }: IconMap): object[] =>
    withPartIds(
      mappings.map((mapping, sortorder) => ({ ...mapping, sortorder })),
      'iconmappingid',
      'iconmapid',
      id,
    );
  return defineResource(config, 'iconmap', {
    idName: 'iconmapid',
    editor: editors.iconmap,
    writtenBy: isSuperAdmin,
    conditions: { sysmapids: byMap(context, (id) => [config.tables.map.get(id).iconmapid]) },
    relations: { selectMappings: embedded('mappings', mappingsOf) },
  });
}
