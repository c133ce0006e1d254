import { ConfigStore, HANDOVER_SECONDS, hostOfItem, hostsOfTrigger, isTemplate, settingsResolvers } from '@tocsin/config';
import { ensure, HostStatus, Status } from '@tocsin/model';
import type { HostPlan, ItemOfHost, TriggerPlan } from '../messages.ts';
import { formulaPlans, openMacros, triggerPlan } from './expression-plans.ts';
import { hostInfo, itemOfHost, itemSpecs, sourceFor } from './item-specs.ts';

/** What a thread needs to know of one host. Nothing for a template, or for a host that is gone. */
export function hostPlan(config: ConfigStore, hostid: number): HostPlan | undefined {
  const { tables } = config;
  const host = tables.host.find(hostid);
  if (!host || isTemplate(host)) return undefined;
  const itemids = tables.item.idsWhere('hostid', hostid);
  const [settings, ownMacros] = [settingsResolvers(config, hostid), openMacros(config, [hostid])];
  const triggers = new Map<number, TriggerPlan>();
  const borrowed = new Map<number, ItemOfHost>();
  const lent = new Map<number, number[]>();

  for (const itemid of itemids) {
    for (const triggerid of tables.trigger.idsWhere('items', itemid)) {
      const definition = tables.trigger.definition(triggerid);
      if (triggers.has(triggerid) || definition.status !== Status.enabled) continue;
      const used = tables.trigger.field(triggerid, 'items');
      const hostids = hostsOfTrigger(tables, triggerid);
      if (hostids[0] !== hostid) {
        const home = config.partitionOf(hostids[0]!);
        if (home !== config.partitionOf(hostid) && !lent.get(itemid)?.includes(home)) ensure(lent, itemid, () => []).push(home);
        continue;
      }
      if (hostids.some((id) => tables.host.get(id).status !== HostStatus.enabled)) continue;
      if (used.some((id) => tables.item.field(id, 'status') !== Status.enabled)) continue;

      triggers.set(triggerid, triggerPlan(config, triggerid, definition, used, hostids, hostids.length === 1 ? ownMacros : openMacros(config, hostids)));
      for (const id of hostids.length === 1 ? [] : used) if (hostOfItem(tables, id) !== hostid) borrowed.set(id, itemOfHost(config, id));
    }
  }

  return {
    ...hostInfo(config, hostid),
    handovers: host.handovers.flatMap(({ proxyid, revision, clock }) =>
      tables.proxy.has(proxyid) ? [{ source: sourceFor(config, proxyid), revision, until: clock + HANDOVER_SECONDS }] : [],
    ),
    interfaceids: tables.hostinterface.idsWhere('hostid', hostid),
    itemids,
    items: itemids.map((itemid) => itemSpecs.of(tables.item.definition(itemid), settings)),
    triggers: [...triggers.values()],
    formulas: host.status === HostStatus.enabled ? formulaPlans(config, itemids, ownMacros, settings) : [],
    borrowed: [...borrowed.values()],
    lent,
  };
}
