import { editors } from '@tocsin/config';
import type { GlobalRegexp, ValueMap } from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { own } from '../get/resource.ts';
import { byOwner, configured, type ConfiguredResource } from './configured.ts';
import type { ResourceContext } from './index.ts';

export function valueMapResource({ config }: ResourceContext): ConfiguredResource<ValueMap> {
  return configured(config, 'valuemap', {
    idName: 'valuemapid',
    editor: editors.valuemap,
    lookups: byOwner(config, (id) => config.tables.valuemap.idsWhere('hostid', id)),
    relations: { selectMappings: own('mappings', (map) => map.mappings) },
  });
}

export function regexpResource({ config }: ResourceContext): ConfiguredResource<GlobalRegexp> {
  return configured(config, 'regexp', {
    idName: 'regexpid',
    editor: editors.regexp,
    writtenBy: isSuperAdmin,
    relations: { selectExpressions: own('expressions', (regexp) => regexp.expressions) },
  });
}
