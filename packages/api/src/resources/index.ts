import type { GlobalMacro, Group, Host, HostInterface, HostMacro, Item, Proxy, Trigger } from '@tocsin/model';
import type { Context } from '../context.ts';
import type { ConfiguredResource } from './configured.ts';
import { globalMacroResource, hostMacroResource, interfaceResource } from './host-parts.ts';
import { groupResource, hostResource, templateResource } from './hosts.ts';
import { itemResource } from './items.ts';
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
    trigger: triggerResource(context, all),
  };
  return resources;
}
