import {
  type ConfigStore,
  HANDOVER_SECONDS,
  hostOfItem,
  hostsOfTrigger,
  inOrderOfNeed,
  isCollected,
  isTemplate,
  liveItemsOf,
  settingsResolvers,
  type Tables,
} from '@tocsin/config';
import { CorrelationMode, Generation, InventoryMode, isPrototype, MaintenanceType, Status } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import type { HostPlan, ItemOfHost, TriggerPlan } from '../messages.ts';
import { formulaPlans, openMacros, triggerPlan } from './expression-plans.ts';
import { hostInfo, itemOfHost, itemSpecs, sourceFor } from './item-specs.ts';

/** What a thread needs to know of one host. Nothing for a template, or for a host that is gone. */
export function hostPlan(config: ConfigStore, hostid: number): HostPlan | undefined {
  const { tables } = config;
  const host = tables.host.find(hostid);
  if (!host || isTemplate(host)) return undefined;
  const itemids = liveItemsOf(tables, hostid);
  const [settings, ownMacros] = [settingsResolvers(config, hostid), openMacros(config, [hostid])];
  const triggers = new Map<number, TriggerPlan>();
  const borrowed = new Map<number, ItemOfHost>();
  const lent = new Map<number, number[]>();

  for (const itemid of itemids) {
    for (const triggerid of tables.trigger.idsWhere('items', itemid)) {
      const definition = tables.trigger.definition(triggerid);
      if (triggers.has(triggerid) || definition.status !== Status.enabled || isPrototype(definition)) continue;
      const used = tables.trigger.field(triggerid, 'items');
      const hostids = hostsOfTrigger(tables, triggerid);
      if (hostids[0] !== hostid) {
        const home = config.partitionOf(hostids[0]!);
        if (home !== config.partitionOf(hostid) && !lent.get(itemid)?.includes(home))
          ensure(lent, itemid, () => []).push(home);
        continue;
      }
      if (hostids.some((id) => !isCollected(tables.host.get(id)))) continue;
      if (used.some((id) => tables.item.field(id, 'status') !== Status.enabled)) continue;

      const plan = triggerPlan(
        config,
        triggerid,
        definition,
        used,
        hostids.length === 1 ? ownMacros : openMacros(config, hostids),
      );
      triggers.set(triggerid, { ...plan, restates: restatesOf(tables, triggerid) });
      for (const id of hostids.length === 1 ? [] : used)
        if (hostOfItem(tables, id) !== hostid) borrowed.set(id, itemOfHost(config, id));
    }
  }

  return {
    ...hostInfo(config, hostid),
    handovers: host.handovers.flatMap(({ proxyid, revision, clock }) =>
      tables.proxy.has(proxyid)
        ? [{ source: sourceFor(config, proxyid), revision, until: clock + HANDOVER_SECONDS }]
        : [],
    ),
    interfaceids: [-hostid, ...tables.hostinterface.idsWhere('hostid', hostid)],
    itemids,
    items: itemids.map((itemid) => itemSpecs.of(tables.item.definition(itemid), settings)),
    dependents: itemids
      .filter(
        (itemid) => tables.item.stored(itemid)!.master_itemid && tables.item.field(itemid, 'status') === Status.enabled,
      )
      .map((itemid) => [itemid, tables.item.field(itemid, 'master_itemid')]),
    fillsInventory: host.inventory_mode === InventoryMode.automatic,
    pausedSince: host.maintenance_type === MaintenanceType.withoutData ? host.maintenance_from : Infinity,
    // Where one value decides both, the leader must hear of a trigger before those that depend on it.
    triggers: inOrderOfNeed([...triggers.keys()], (id) => config.dependencies.of(id)).map((id) => triggers.get(id)!),
    formulas: isCollected(host) ? formulaPlans(config, itemids, ownMacros, settings) : [],
    imported: [...borrowed.values()],
    exported: lent,
  };
}

/** A problem that the leader may have closed, or held back, must be able to open at the next value. */
function restatesOf({ trigger, correlation }: Tables, id: number): TriggerPlan['restates'] {
  const { type, manual_close: isClosable, correlation_mode: mode } = trigger.definition(id);
  if (mode === CorrelationMode.byTag) return 'all';
  return type === Generation.multiple ||
    isClosable ||
    correlation.size > 0 ||
    trigger.field(id, 'dependencies').length > 0
    ? 'problems'
    : undefined;
}
