import type { Lockout } from '@tocsin/auth';
import type { ApiContext } from '../context.ts';
import { actionResource, correlationResource, maintenanceResource } from './actions.ts';
import { connectorResource } from './connectors.ts';
import type { ResourceContext, Resources } from './context.ts';
import { globalDashboardResource, reportResource } from './dashboards.ts';
import { eventResource } from './events.ts';
import { graphResource } from './graphs.ts';
import { groupResource } from './groups.ts';
import { globalMacroResource, hostMacroResource, interfaceResource, webScenarioResource } from './host-parts.ts';
import { hostResource, templateResource } from './hosts.ts';
import { iconMapResource, imageResource } from './images.ts';
import { hostPrototypeResource, itemResource, lldRuleResource } from './items.ts';
import { mapResource } from './maps.ts';
import { mediaTypeResource } from './media-types.ts';
import { moduleResource } from './modules.ts';
import { networkRuleResource } from './network-discovery.ts';
import { proxyGroupResource, proxyResource } from './proxies.ts';
import { regexpResource } from './regexps.ts';
import { scriptResource } from './scripts.ts';
import { serviceResource, slaResource } from './services.ts';
import { mfaResource, userDirectoryResource } from './sign-in.ts';
import { templateDashboardResource } from './template-dashboards.ts';
import { triggerResource } from './triggers.ts';
import { roleResource, tokenResource, userGroupResource, userResource } from './users.ts';
import { valueMapResource } from './value-maps.ts';

/** Builds every resource of the configuration, and the context through which they reach each other. */
export function createResources(apiContext: ApiContext, lockout: Lockout): ResourceContext {
  const context: ResourceContext = { ...apiContext, resources: () => resources, events: () => events };
  const events = eventResource(context);
  const resources: Resources = {
    hostgroup: groupResource(context, 'hostgroup'),
    templategroup: groupResource(context, 'templategroup'),
    host: hostResource(context),
    template: templateResource(context),
    hostinterface: interfaceResource(context),
    hostmacro: hostMacroResource(context),
    globalmacro: globalMacroResource(context),
    item: itemResource(context, 'item'),
    itemprototype: itemResource(context, 'itemprototype'),
    discoveryrule: lldRuleResource(context, 'discoveryrule'),
    discoveryruleprototype: lldRuleResource(context, 'discoveryruleprototype'),
    trigger: triggerResource(context, 'trigger'),
    triggerprototype: triggerResource(context, 'triggerprototype'),
    graph: graphResource(context, 'graph'),
    graphprototype: graphResource(context, 'graphprototype'),
    hostprototype: hostPrototypeResource(context),
    httptest: webScenarioResource(context),
    templatedashboard: templateDashboardResource(context),
    proxy: proxyResource(context),
    proxygroup: proxyGroupResource(context),
    regexp: regexpResource(context),
    valuemap: valueMapResource(context),
    role: roleResource(context),
    usergroup: userGroupResource(context),
    user: userResource(context, lockout),
    userdirectory: userDirectoryResource(context),
    mfa: mfaResource(context),
    token: tokenResource(context),
    mediatype: mediaTypeResource(context),
    script: scriptResource(context),
    action: actionResource(context),
    correlation: correlationResource(context),
    maintenance: maintenanceResource(context),
    service: serviceResource(context),
    sla: slaResource(context),
    drule: networkRuleResource(context),
    map: mapResource(context),
    image: imageResource(context),
    iconmap: iconMapResource(context),
    dashboard: globalDashboardResource(context),
    report: reportResource(context),
    module: moduleResource(context),
    connector: connectorResource(context),
  };
  return context;
}
