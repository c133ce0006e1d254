import type { Kind, MonitoringEvent, Row } from '@tocsin/model';
import type { Context } from '../context.ts';
import type { Resource } from '../get/resource.ts';
import {
  actionResource,
  correlationResource,
  maintenanceResource,
  mediaTypeResource,
  scriptResource,
} from './actions.ts';
import type { ConfiguredResource } from './configured.ts';
import { eventResource } from './events.ts';
import { dashboardResource, graphResource } from './graphs.ts';
import { groupResource } from './groups.ts';
import { globalMacroResource, hostMacroResource, interfaceResource, webScenarioResource } from './host-parts.ts';
import { hostResource, templateResource } from './hosts.ts';
import { hostPrototypeResource, itemResource, ruleResource } from './items.ts';
import { regexpResource, valueMapResource } from './lookups.ts';
import { mapResource } from './maps.ts';
import { networkRuleResource } from './network.ts';
import { proxyResource } from './proxies.ts';
import { serviceResource, slaResource } from './services.ts';
import { triggerResource } from './triggers.ts';
import { roleResource, tokenResource, userGroupResource, userResource } from './users.ts';

type Of<K extends Kind> = ConfiguredResource<Row<K>>;

export type Resources = Readonly<
  Record<'hostgroup' | 'templategroup', Of<'group'>> &
    Record<'host' | 'template', Of<'host'>> &
    Record<'item' | 'itemprototype' | 'discoveryrule' | 'discoveryruleprototype', Of<'item'>> &
    Record<'trigger' | 'triggerprototype', Of<'trigger'>> &
    Record<'graph' | 'graphprototype', Of<'graph'>> & { templatedashboard: Of<'dashboard'> } & {
      [
        K in Exclude<Kind, 'group' | 'host' | 'item' | 'trigger' | 'graph' | 'dashboard' | 'installation' | 'source'>
      ]: Of<K>;
    }
>;

/** What a resource is made from. Resources refer to each other, so each reaches the others only when it is used. */
export type ResourceContext = Context & {
  readonly all: () => Resources;
  readonly events: () => Resource<MonitoringEvent>;
};

export function configuredResources(context: Context): ResourceContext {
  const setting: ResourceContext = { ...context, all: () => resources, events: () => events };
  const events = eventResource(setting);
  const resources: Resources = {
    hostgroup: groupResource(setting, 'hostgroup'),
    templategroup: groupResource(setting, 'templategroup'),
    host: hostResource(setting),
    template: templateResource(setting),
    hostinterface: interfaceResource(setting),
    hostmacro: hostMacroResource(setting),
    globalmacro: globalMacroResource(setting),
    item: itemResource(setting, 'item'),
    itemprototype: itemResource(setting, 'itemprototype'),
    discoveryrule: ruleResource(setting, 'discoveryrule'),
    discoveryruleprototype: ruleResource(setting, 'discoveryruleprototype'),
    trigger: triggerResource(setting, 'trigger'),
    triggerprototype: triggerResource(setting, 'triggerprototype'),
    graph: graphResource(setting, 'graph'),
    graphprototype: graphResource(setting, 'graphprototype'),
    hostprototype: hostPrototypeResource(setting),
    httptest: webScenarioResource(setting),
    templatedashboard: dashboardResource(setting),
    proxy: proxyResource(setting),
    regexp: regexpResource(setting),
    valuemap: valueMapResource(setting),
    role: roleResource(setting),
    usergroup: userGroupResource(setting),
    user: userResource(setting),
    token: tokenResource(setting),
    mediatype: mediaTypeResource(setting),
    script: scriptResource(setting),
    action: actionResource(setting),
    correlation: correlationResource(setting),
    maintenance: maintenanceResource(setting),
    service: serviceResource(setting),
    sla: slaResource(setting),
    drule: networkRuleResource(setting),
    map: mapResource(setting),
  };
  return setting;
}
