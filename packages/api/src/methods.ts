import type { Context, Method, Methods } from './context.ts';
import { expressionMethods } from './expressions.ts';
import { get } from './get/get.ts';
import { param, readParams, truth } from './get/options.ts';
import type { Resource } from './get/resource.ts';
import { getHistory, getTrends } from './history.ts';
import type { ConfiguredResource } from './resources/configured.ts';
import { dropResource } from './resources/drops.ts';
import { eventResource, problemResource } from './resources/events.ts';
import { configuredResources } from './resources/index.ts';
import { enrol } from './resources/proxies.ts';

/** Every method that needs a login. */
export function methodsOf(context: Context): Methods {
  const resources = configuredResources(context);
  const { hostmacro, globalmacro, ...plain } = resources;
  const reading =
    <R>(resource: Resource<R>): Method =>
    (params) =>
      get(resource, params);
  const writing = (
    name: string,
    resource: Pick<ConfiguredResource<unknown>, 'create' | 'update' | 'delete'>,
    suffix = '',
  ): Methods =>
    Object.fromEntries(
      (['create', 'update', 'delete'] as const).map((verb) => [`${name}.${verb}${suffix}`, resource[verb]]),
    );
  const all = Object.entries(plain as unknown as Record<string, ConfiguredResource<unknown>>);

  return {
    ...Object.assign(
      {},
      ...all.map(([name, resource]) => ({ [`${name}.get`]: reading(resource), ...writing(name, resource) })),
    ),
    ...writing('usermacro', hostmacro),
    ...writing('usermacro', globalmacro, 'global'),
    'usermacro.get': (params) =>
      param(readParams(params).params, 'globalmacro', truth) ? get(globalmacro, params) : get(hostmacro, params),
    ...expressionMethods(context),
    'history.get': (params) => getHistory(context, params),
    'trend.get': (params) => getTrends(context, params),
    'problem.get': reading(problemResource(context, () => resources)),
    'event.get': reading(eventResource(context, () => resources)),
    'proxy.enrol': enrol(context),
    'drop.get': reading(dropResource(context)),
    'user.logout': (_, { token }) => context.sessions.end(token).then(() => true),
  };
}
