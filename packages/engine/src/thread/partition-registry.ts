import type { ValueBlock } from '@tocsin/bus/batch';
import { getOrCreate } from '@tocsin/utils';
import type { BatchReferences } from '../messages.ts';
import { type HostInfo, type HostPlan, type ItemOfHost, type ItemSpec, NO_ITEM } from '../plans/types.ts';
import { compileItem, compileTrigger } from './compiled.ts';
import {
  CalculatedItemState,
  createHostState,
  historyOnlyItem,
  type HostState,
  ItemState,
  NO_NAME_ITEMS,
  NO_STEP_STATE,
  TriggerState,
} from './state.ts';
import type { ValueCache } from './value-cache.ts';

/** The hosts, items and triggers of one partition, built from host plans. Their state survives changes to the plans. */
export class PartitionRegistry {
  readonly hosts = new Map<number, HostState>();
  readonly items = new Map<number, ItemState>();
  readonly triggers = new Map<number, TriggerState>();
  /** The triggers that also run on a timer. */
  readonly timed = new Set<TriggerState>();
  /** The triggers whose items may not be in the value cache yet. */
  readonly cold = new Set<TriggerState>();
  readonly interfaces = new Map<number, HostState>();

  constructor(private readonly cache: ValueCache) {}

  /** Looks up an item. Values arrive in much the same order each time, and trying that is cheaper than a large map. */
  itemAfter(previous: ItemState | undefined, itemid: number): ItemState | undefined {
    const likely = previous?.likelyNext;
    if (likely?.id === itemid && likely.owner) return likely;
    const item = this.items.get(itemid);
    if (previous) previous.likelyNext = item;
    return item;
  }

  /** Finds the hosts that blocks refer to, and the hosts whose triggers their values may reach. */
  findReferences(blocks: readonly ValueBlock[]): Omit<BatchReferences, 'revision'> {
    const hostids = new Set<number>();
    const unknownItemids = new Set<number>();
    const unknownInterfaceids = new Set<number>();
    const owners = new Set<HostState>();
    const addHostsOf = ({ host, triggers }: ItemState): void => {
      hostids.add(host.hostid);
      for (const { home } of triggers ?? []) hostids.add(home.hostid);
    };
    for (const { itemids, observations, supportedItems } of blocks) {
      for (const [itemid] of supportedItems) if (!this.items.has(itemid)) unknownItemids.add(itemid);
      for (let row = 0; row < itemids.length; row++) {
        const item = this.items.get(itemids[row]!);
        if (!item) unknownItemids.add(itemids[row]!);
        else if (item.owner) owners.add(item.owner);
        else addHostsOf(item);
      }
      for (const observation of observations) {
        if (observation.kind !== 'interface') continue;
        const host = this.interfaces.get(observation.interfaceid);
        if (host) hostids.add(host.hostid);
        else unknownInterfaceids.add(observation.interfaceid);
      }
    }
    // Through dependent items, a value can reach any item of its host.
    for (const { items } of owners) items.forEach(addHostsOf);
    return { hostids, unknownItemids, unknownInterfaceids };
  }

  /**
   * Applies a host's plan, or removes the host if there is none. `since` is when the change took effect, or 0 during
   * the initial load. Returns the items that are newly forwarded to some partition.
   */
  update(hostid: number, plan: HostPlan | undefined, since: number, now: number): ItemState[] {
    const before = this.hosts.get(hostid);
    const formerTriggers = before?.triggers.filter(({ home }) => home === before) ?? [];
    const formerItems = [...(before?.items ?? []), ...formerTriggers.flatMap(({ items }) => items)];
    for (const item of before?.items ?? []) {
      item.owner = undefined;
      item.isOperand = false;
      item.dependents = undefined;
      item.master = undefined;
      item.likelyNext = undefined;
      if (!plan?.fillsInventory || !before!.fillsInventory) item.inventoryValue = undefined;
    }
    for (const trigger of formerTriggers) this.#detach(trigger);
    for (const interfaceid of before?.interfaceids ?? []) this.interfaces.delete(interfaceid);
    this.hosts.delete(hostid);

    const newlyForwarded = plan ? this.#add(plan, since) : [];
    if (plan) this.#addCalculatedItems(plan, before?.calculatedItems ?? [], since, now);
    for (const trigger of formerTriggers) if (trigger.home === before) this.triggers.delete(trigger.id);
    for (const item of formerItems) {
      if (item.isUsedInExpression) continue;
      this.cache.evict(item);
      if (!item.owner) this.items.delete(item.id);
    }
    return newlyForwarded;
  }

  #addCalculatedItems(
    { hostid, calculatedItems }: HostPlan,
    former: readonly CalculatedItemState[],
    since: number,
    now: number,
  ): void {
    const host = this.hosts.get(hostid)!;
    const formerById = new Map(former.map((calculated) => [calculated.plan.itemid, calculated]));
    for (const plan of calculatedItems) {
      const items = plan.itemids.map((itemid) => this.items.get(itemid) ?? historyOnlyItem(NO_ITEM));
      for (const item of items) item.isOperand = true;
      const previous = formerById.get(plan.itemid) ?? (since > 0 ? 'new' : undefined);
      host.calculatedItems.push(new CalculatedItemState(plan, items, hostid, now, previous));
    }
  }

  #add(plan: HostPlan, since: number): ItemState[] {
    const { itemids, items, triggers, dependents, remoteItems, forwardedItems } = plan;
    const host = createHostState(plan);
    const newlyForwarded: ItemState[] = [];
    this.hosts.set(host.hostid, host);
    for (const interfaceid of host.interfaceids) this.interfaces.set(interfaceid, host);
    itemids.forEach((itemid, index) => {
      const item = this.#upsertItem(itemid, items[index]!, host, since);
      const forwardedTo = forwardedItems.get(itemid);
      if (forwardedTo?.some((partition) => !item.forwardedTo?.includes(partition))) newlyForwarded.push(item);
      item.forwardedTo = forwardedTo;
      item.owner = host;
      host.items.push(item);
    });
    for (const [itemid, masterid] of dependents) {
      const dependent = this.items.get(itemid)!;
      dependent.master = this.items.get(masterid)!;
      (dependent.master.dependents ??= []).push(dependent);
    }
    for (const item of remoteItems) this.#upsertItem(item.itemid, item.spec, item.host, since);
    for (const { triggerid, spec, itemids: operandIds, origin, republishes, nameItems } of triggers) {
      const compiled = compileTrigger(spec);
      const operands = operandIds.map((itemid) => this.items.get(itemid)!);
      const trigger = getOrCreate(this.triggers, triggerid, () => new TriggerState(triggerid, compiled, [], host));
      this.#detach(trigger);
      Object.assign(trigger, { compiled, items: operands, home: host, origin, republishes });
      const stateOf = (item: ItemOfHost): ItemState =>
        operands.find(({ id }) => id === item.itemid) ?? historyOnlyItem(item);
      trigger.nameItems = nameItems?.map((callItems) => callItems.map(stateOf)) ?? NO_NAME_ITEMS;
      for (const item of operands) (item.triggers ??= []).push(trigger);
      if (compiled.isTimed) this.timed.add(trigger);
      if (operands.some(({ windows }) => !windows)) this.cold.add(trigger);
      host.triggers.push(trigger);
    }
    return newlyForwarded;
  }

  /** Creates an item's state, or updates the state and keeps whatever is still valid. */
  #upsertItem(itemid: number, spec: ItemSpec, host: HostInfo, since: number): ItemState {
    const compiled = compileItem(spec);
    let item = this.items.get(itemid);
    if (!item?.isCollected || item.host.source !== host.source) {
      item ??= new ItemState(itemid, compiled, host);
      item.since = since;
      this.items.set(itemid, item);
    }
    if (item.valueType !== compiled.valueType) this.cache.evict(item);
    if (item.spec.signature !== compiled.signature || item.stepState === NO_STEP_STATE)
      item.stepState = compiled.quickChain.isStateful ? [] : NO_STEP_STATE;
    item.spec = compiled;
    item.host = host;
    return item;
  }

  #detach(trigger: TriggerState): void {
    for (const item of trigger.items) {
      const others = item.triggers?.filter((other) => other !== trigger);
      item.triggers = others?.length ? others : undefined;
    }
    this.timed.delete(trigger);
    this.cold.delete(trigger);
  }
}
