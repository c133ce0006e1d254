import type { GlobalMacro, GlobalRegexp, Group, Host, HostInterface, HostMacro, Item, Proxy, Trigger, ValueMap } from '@tocsin/model';
import type { Context } from '../context.ts';
import type { ConfiguredResource } from './configured.ts';
import { globalMacroResource, hostMacroResource, interfaceResource } from './host-parts.ts';
import { groupResource, hostResource, templateResource } from './hosts.ts';
import { itemResource } from './items.ts';
import { regexpResource, valueMapResource } from './lookups.ts';
import { proxyResource } from './proxies.ts';
import { triggerResource } from './triggers.ts';

export interface Resources {
  readonly hostgroup: ConfiguredResource<Group>;
  readonly templategroup: ConfiguredResource<Group>;
  readonly host: ConfiguredResource<Host>;
  readonly template: ConfiguredResource<Host>;
  readonly hostinterface: ConfiguredResource<HostInterface>;
  readonly hostmacro: ConfiguredResource<HostMacro>;
  readonly globalmacro: ConfiguredResource<GlobalMacro>;
  readonly item: ConfiguredResource<Item>;
  readonly proxy: ConfiguredResource<Proxy>;
  readonly regexp: ConfiguredResource<GlobalRegexp>;
  readonly valuemap: ConfiguredResource<ValueMap>;
  readonly trigger: ConfiguredResource<Trigger>;
}

export function configuredResources(context: Context): Resources {
  const all = (): Resources => resources;
  const resources: Resources = {
    hostgroup: groupResource(context, all, 'hostgroup'),
    templategroup: groupResource(context, all, 'templategroup'),
    host: hostResource(context, all),
    template: templateResource(context, all),
    hostinterface: interfaceResource(context, all),
    hostmacro: hostMacroResource(context, all),
    globalmacro: globalMacroResource(context),
    item: itemResource(context, all),
    proxy: proxyResource(context, all),
    regexp: regexpResource(context),
    valuemap: valueMapResource(context),
    trigger: triggerResource(context, all),
  };
  return resources;
}
