import { type Context, forSuperAdmins, forUsers, type Method, type Methods } from '../context.ts';
import { get } from '../get/get.ts';
import { param, readParams, truth } from '../get/options.ts';
import type { Resource } from '../get/resource.ts';
import { auditResource } from '../resources/audit.ts';
import type { ConfiguredResource } from '../resources/configured.ts';
import { dropResource } from '../resources/drops.ts';
import { alertResource, problemResource } from '../resources/events.ts';
import { graphItemResource } from '../resources/graphs.ts';
import { configuredResources } from '../resources/index.ts';
import { imageResource } from '../resources/maps.ts';
import { deviceResource, deviceServiceResource, networkCheckResource } from '../resources/network.ts';
import { enrol } from '../resources/proxies.ts';
import { getSli } from '../resources/services.ts';
import { generateTokens } from '../resources/users.ts';
import { clusterMethods } from './cluster.ts';
import { configurationMethods } from './configuration.ts';
import { expressionMethods } from './expressions.ts';
import { getHistory, getSeries, getTrends, importValues } from './history.ts';
import { itemMethods } from './items.ts';
import { massMethods } from './mass.ts';
import { problemMethods } from './problems.ts';
import { settingsMethods } from './settings.ts';

/** Every method that needs a login. */
export function methodsOf(context: Context): Methods {
  const setting = configuredResources(context);
  const { hostmacro, globalmacro, ...plain } = setting.all();
  const reading = <R>(resource: Resource<R>): Method =>
    forUsers((params, { access }) => get(resource, params, access, context.config.tables));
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
    'usermacro.get': forUsers((params, caller) =>
      (param(readParams(params).params, 'globalmacro', truth) ? reading(globalmacro) : reading(hostmacro)).run(
        params,
        caller,
      ),
    ),
    'history.get': forUsers((params, { access }) => getHistory(context, params, access)),
    'trend.get': forUsers((params, { access }) => getTrends(context, params, access)),
    'history.series': forUsers((params, { access }) => getSeries(context, params, access)),
    'history.import': forSuperAdmins((params, { access }) => importValues(context, 'history', params, access)),
    'trend.import': forSuperAdmins((params, { access }) => importValues(context, 'trends', params, access)),
    'problem.get': reading(problemResource(setting)),
    'event.get': reading(setting.events()),
    'alert.get': reading(alertResource(setting)),
    'graphitem.get': reading(graphItemResource(setting)),
    'dcheck.get': reading(networkCheckResource(setting)),
    'dhost.get': reading(deviceResource(setting)),
    'dservice.get': reading(deviceServiceResource(setting)),
    'image.get': reading(imageResource),
    'auditlog.get': forSuperAdmins(reading(auditResource(context)).run),
    'drop.get': forSuperAdmins(reading(dropResource(context)).run),
    'proxy.enrol': enrol(context),
    'token.generate': generateTokens(context),
    'sla.getsli': getSli(context),
    'user.logout': forUsers((_, { token }) => context.sessions.end(token).then(() => true)),
    ...clusterMethods(context),
    ...configurationMethods(context),
    ...expressionMethods(context),
    ...itemMethods(context),
    ...massMethods(setting),
    ...problemMethods(setting),
    ...settingsMethods(context),
  };
}
