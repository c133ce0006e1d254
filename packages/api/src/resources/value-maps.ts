import { editors } from '@tocsin/config';
import type { ValueMap } from '@tocsin/model';
import { embedded } from '../get/resource.ts';
import { byOwner } from './common.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';

export function valueMapResource({ config }: ResourceContext): ConfigResource<ValueMap> {
  return defineResource(config, 'valuemap', {
    idName: 'valuemapid',
    editor: editors.valuemap,
    lookups: byOwner(config, (id) => config.tables.valuemap.idsWhere('hostid', id)),
    relations: { selectMappings: embedded('mappings', (map) => map.mappings) },
  });
}
