import {
  type ConfigStore,
  globalSettings,
  HANDOVER_SECONDS,
  hostOfItem,
  hostsOfTrigger,
  isCollected,
  isTemplate,
  itemsAndRulesOf,
  settingsResolvers,
  type Tables,
  topologicalSort,
  withGlobalRetention,
} from '@tocsin/config';
import { isTimed, parse } from '@tocsin/expression';
import {
  activeAgentInterfaceId,
  CorrelationMode,
  EventGeneration,
  HostStatus,
  InventoryMode,
  isPrototype,
  MaintenanceType,
  Status,
  type Trigger,
} from '@tocsin/model';
import { type Pausable, runToEnd } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';
import { buildCalculatedItemPlans, buildTriggerPlan, nonSecretMacros } from './expression-plans.ts';
import { hostInfo, itemOfHost, itemSpecs, sourceFor } from './item-specs.ts';
import type { HostPlan, ItemOfHost, ItemSpec, TriggerPlan } from './types.ts';

const ITEMS_PER_STEP = 1000;

/** Builds the plan of one host. Returns undefined for a template or a deleted host. */
export function buildHostPlan(config: ConfigStore, hostid: number, partitions?: number): HostPlan | undefined {
  return runToEnd(buildHostPlanPausably(config, hostid, partitions));
}

/** Must not go on after a pause in which the host has changed. */
export function* buildHostPlanPausably(
  config: ConfigStore,
  hostid: number,
  partitions?: number,
): Pausable<HostPlan | undefined> {
  const { tables } = config;
  const host = tables.host.find(hostid);
  if (!host || isTemplate(host)) return undefined;
  const itemids = itemsAndRulesOf(tables, hostid);
  const settings = settingsResolvers(config, hostid);
  const ownMacros = nonSecretMacros(config, [hostid]);
  const triggers = new Map<number, TriggerPlan>();
  const remoteItems = new Map<number, ItemOfHost>();
  const forwardedItems = new Map<number, number[]>();

  const housekeeping = globalSettings(tables);
  const items: ItemSpec[] = [];
  for (const itemid of itemids) {
    items.push(itemSpecs.of(withGlobalRetention(tables.item.definition(itemid), housekeeping), settings));
    if (items.length % ITEMS_PER_STEP === 0) yield;
    for (const triggerid of tables.trigger.idsWhere('items', itemid)) {
      const definition = tables.trigger.definition(triggerid);
      if (triggers.has(triggerid) || definition.status !== Status.enabled || isPrototype(definition)) continue;
      const triggerItemids = tables.trigger.field(triggerid, 'items');
      const hostids = hostsOfTrigger(tables, triggerid);
      if (hostids[0] !== hostid) {
        // The trigger is evaluated with another host. If that is in another partition, it needs this item's values.
        const isElsewhere = config.partitionOf(hostids[0]!, partitions) !== config.partitionOf(hostid, partitions);
        const homeStream = config.streamOf(hostids[0]!);
        if (isElsewhere && !forwardedItems.get(itemid)?.includes(homeStream))
          getOrCreate(forwardedItems, itemid, () => []).push(homeStream);
        continue;
      }
      if (!mayBeEvaluated(tables, definition, hostids)) continue;
      if (triggerItemids.some((id) => tables.item.field(id, 'status') !== Status.enabled)) continue;

      const plan = buildTriggerPlan(
        config,
        triggerid,
        definition,
        triggerItemids,
        hostids.length === 1 ? ownMacros : nonSecretMacros(config, hostids),
      );
      triggers.set(triggerid, { ...plan, republishes: resultsToRepublish(tables, triggerid) });
      for (const id of hostids.length === 1 ? [] : triggerItemids)
        if (hostOfItem(tables, id) !== hostid) remoteItems.set(id, itemOfHost(config, id));
    }
  }

  return {
    ...hostInfo(config, hostid),
    formerCollectors: host.handovers.flatMap(({ proxyid, revision, clock }) =>
      tables.proxy.has(proxyid)
        ? [{ source: sourceFor(config, proxyid), revision, until: clock + HANDOVER_SECONDS }]
        : [],
    ),
    interfaceids: [activeAgentInterfaceId(hostid), ...tables.hostinterface.idsWhere('hostid', hostid)],
    itemids,
    items,
    dependents: itemids
      .filter(
        (itemid) => tables.item.stored(itemid)!.master_itemid && tables.item.field(itemid, 'status') === Status.enabled,
      )
      .map((itemid) => [itemid, tables.item.field(itemid, 'master_itemid')]),
    fillsInventory: host.inventory_mode === InventoryMode.automatic,
    noDataMaintenanceSince: host.maintenance_type === MaintenanceType.withoutData ? host.maintenance_from : Infinity,
    // When one value decides both, the leader must get a trigger's change before those of its dependents.
    triggers: topologicalSort([...triggers.keys()], (id) => config.dependencies.of(id)).map((id) => triggers.get(id)!),
    calculatedItems: isCollected(host) ? buildCalculatedItemPlans(config, itemids, ownMacros, settings) : [],
    remoteItems: [...remoteItems.values()],
    forwardedItems,
  };
}

/**
 * A maintenance without data collection on some of a trigger's hosts does not silence the others. A trigger that depends
 * on the time rests, though, or `nodata` would fire for the host in maintenance.
 */
function mayBeEvaluated(
  tables: Tables,
  { expression }: Pick<Trigger, 'expression'>,
  hostids: readonly number[],
): boolean {
  const hosts = hostids.map((id) => tables.host.get(id));
  if (hosts.every(isCollected)) return true;
  return (
    hosts.some(isCollected) && hosts.every(({ status }) => status === HostStatus.enabled) && !isTimed(parse(expression))
  );
}

/** A problem that the leader may have closed or suppressed must be able to open again at the next value. */
function resultsToRepublish({ trigger, correlation }: Tables, id: number): TriggerPlan['republishes'] {
  const { type, manual_close: isClosable, correlation_mode: mode } = trigger.definition(id);
  if (mode === CorrelationMode.byTag) return 'all';
  const hasDependencies = trigger.field(id, 'dependencies').length > 0;
  const mayOpenAgain = type === EventGeneration.multiple || isClosable || correlation.size > 0 || hasDependencies;
  return mayOpenAgain ? 'problems' : undefined;
}
