import { editors } from '@tocsin/config';
import type { GlobalRegexp, ValueMap } from '@tocsin/model';
import type { Context } from '../context.ts';
import { configured, type ConfiguredResource } from './configured.ts';

export function valueMapResource({ config }: Context): ConfiguredResource<ValueMap> {
  const ofHost = (id: number): readonly number[] => config.tables.valuemap.idsWhere('hostid', id);
  return configured(config, 'valuemap', {
    idName: 'valuemapid',
    editor: editors.valuemap,
    sortable: ['name'],
    lookups: { hostids: ofHost, templateids: ofHost },
    relations: { selectMappings: { as: 'mappings', objects: (map) => map.mappings } },
  });
}

export function regexpResource({ config }: Context): ConfiguredResource<GlobalRegexp> {
  return configured(config, 'regexp', {
    idName: 'regexpid',
    editor: editors.regexp,
    sortable: ['name'],
    relations: { selectExpressions: { as: 'expressions', objects: (regexp) => regexp.expressions } },
  });
}
