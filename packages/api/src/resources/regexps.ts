import { editors } from '@tocsin/config';
import type { GlobalRegexp } from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { embedded } from '../get/resource.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';

export function regexpResource({ config }: ResourceContext): ConfigResource<GlobalRegexp> {
  return defineResource(config, 'regexp', {
    idName: 'regexpid',
    editor: editors.regexp,
    writtenBy: isSuperAdmin,
    relations: { selectExpressions: embedded('expressions', (regexp) => regexp.expressions) },
  });
}
