import type { StepState } from '@tocsin/preprocessing';
import { ensure } from '@tocsin/utils';
import {
  type HostInfo,
  type HostPlan,
  type ItemOfHost,
  type ItemSpec,
  type LastResult,
  NO_ITEM,
  type TriggerPlan,
} from '../messages.ts';
import { type CompiledItem, type CompiledTrigger, compileItem, compileTrigger } from './compiled.ts';
import type { EvaluationTarget } from './evaluation-context.ts';
import { Formula } from './formula.ts';
import type { Cached, StoredHours, ValueCache } from './value-cache.ts';
import type { Window } from './window.ts';

export interface HostState
  extends HostInfo, Pick<HostPlan, 'handovers' | 'interfaceids' | 'fillsInventory' | 'pausedSince'> {
  readonly items: ItemState[];
  readonly triggers: TriggerState[];
  readonly formulas: Formula[];
  /** The last hour that was noted as touched, which saves noting it for every value. */
  touchedHour: number;
}

/** Field by field, since a spread gives each host a shape of its own, which is slow to read for every value. */
function hostStateOf(plan: HostPlan): HostState {
  const { hostid, host, enabled, source, handovers, interfaceids, fillsInventory, pausedSince } = plan;
  return {
    hostid,
    host,
    enabled,
    source,
    handovers,
    interfaceids,
    fillsInventory,
    pausedSince,
    items: [],
    triggers: [],
    formulas: [],
    touchedHour: -1,
  };
}

const NO_MEMORY: StepState = [];

export class ItemState implements Cached {
  /** Absent if the item belongs to another partition, and is here only for a trigger. */
  owner: HostState | undefined = undefined;
  memory = NO_MEMORY;
  /** As the leader knows it. Empty while the item is supported. */
  error = '';
  /** As triggers see it. Preprocessing runs ahead of them, so within a batch the two can differ. */
  supported = true;
  newestClock = -1;
  newestNs = 0;
  /** When the item was created or enabled, if this engine saw that happen. Silence before then proves nothing. */
  since = 0;
  triggers: TriggerState[] | undefined = undefined;
  dependents: ItemState[] | undefined = undefined;
  /** What the leader was last told for the host's inventory. */
  inventoried: string | undefined = undefined;
  /** A formula reads it. */
  isOperand = false;
  isVisitor = false;
  windows: Window[] | undefined = undefined;
  trends: StoredHours[] | undefined = undefined;
  lentTo: readonly number[] | undefined = undefined;
  /** The item whose value last came right after one of this. */
  follower: ItemState | undefined = undefined;

  constructor(
    readonly id: number,
    public spec: CompiledItem,
    public host: HostInfo,
  ) {}

  get name(): string {
    return `/${this.spec.ownerName ?? this.host.host}/${this.spec.key}`;
  }

  get exists(): boolean {
    return this.id !== 0;
  }

  /** Whether the value cache must hear of its values. */
  get isRead(): boolean {
    return this.triggers !== undefined || this.isOperand;
  }

  get valueType(): CompiledItem['valueType'] {
    return this.spec.valueType;
  }

  get enabled(): boolean {
    return this.spec.enabled && this.host.enabled;
  }
}

/** An item that is read from history alone. */
export function visitor({ itemid, spec, host }: ItemOfHost): ItemState {
  return Object.assign(new ItemState(itemid, compileItem(spec), host), { isVisitor: true });
}

const NO_NAME_ITEMS: TriggerState['nameItems'] = [];

export class TriggerState implements EvaluationTarget {
  standing: LastResult | undefined = undefined;
  hasProblem = false;
  origin = 0;
  restates: TriggerPlan['restates'] = undefined;
  /** When the leader was last told of it. */
  toldAt = 0;
  nameItems: readonly (readonly ItemState[])[] = NO_NAME_ITEMS;
  latestClock = 0;
  latestNs = 0;

  constructor(
    readonly id: number,
    public compiled: CompiledTrigger,
    public items: readonly ItemState[],
    public home: HostState,
  ) {}
}

/** The hosts, items and triggers of one partition. Their state outlasts changes to their plans. */
export class PartitionRegistry {
  readonly hosts = new Map<number, HostState>();
  readonly items = new Map<number, ItemState>();
  readonly triggers = new Map<number, TriggerState>();
  readonly timed = new Set<TriggerState>();
  readonly interfaces = new Map<number, HostState>();

  constructor(private readonly cache: ValueCache) {}

  /** Values come in much the same order each time, and trying that first is cheaper than a large map. */
  itemAfter(previous: ItemState | undefined, itemid: number): ItemState | undefined {
    const likely = previous?.follower;
    if (likely?.id === itemid && likely.owner) return likely;
    const item = this.items.get(itemid);
    if (previous) previous.follower = item;
    return item;
  }

  /** Without a plan, removes the host. Returns the items that some partition now needs and did not before. */
  update(hostid: number, plan: HostPlan | undefined, since: number, now: number): ItemState[] {
    const before = this.hosts.get(hostid);
    const formerTriggers = before?.triggers.filter(({ home }) => home === before) ?? [];
    const formerItems = [...(before?.items ?? []), ...formerTriggers.flatMap(({ items }) => items)];
    for (const item of before?.items ?? []) {
      item.owner = undefined;
      item.isOperand = false;
      item.dependents = undefined;
      item.follower = undefined;
      if (!plan?.fillsInventory || !before!.fillsInventory) item.inventoried = undefined;
    }
    for (const trigger of formerTriggers) this.#detach(trigger);
    for (const interfaceid of before?.interfaceids ?? []) this.interfaces.delete(interfaceid);
    this.hosts.delete(hostid);

    const newlyLent = plan ? this.#add(plan, since) : [];
    if (plan) this.#addFormulas(plan, before?.formulas ?? [], since, now);
    for (const trigger of formerTriggers) if (trigger.home === before) this.triggers.delete(trigger.id);
    for (const item of formerItems) {
      if (item.isRead) continue;
      this.cache.forget(item);
      if (!item.owner) this.items.delete(item.id);
    }
    return newlyLent;
  }

  #addFormulas({ hostid, formulas }: HostPlan, former: readonly Formula[], since: number, now: number): void {
    const byItem = new Map(former.map((formula) => [formula.plan.itemid, formula]));
    for (const plan of formulas) {
      const items = plan.itemids.map((itemid) => this.items.get(itemid) ?? visitor(NO_ITEM));
      for (const item of items) item.isOperand = true;
      this.hosts
        .get(hostid)!
        .formulas.push(
          new Formula(plan, items, hostid, now, byItem.get(plan.itemid) ?? (since > 0 ? 'new' : undefined)),
        );
    }
  }

  #add(plan: HostPlan, since: number): ItemState[] {
    const { itemids, items, triggers, dependents, imported: borrowed, exported: lent } = plan;
    const host = hostStateOf(plan);
    const newlyLent: ItemState[] = [];
    this.hosts.set(host.hostid, host);
    for (const interfaceid of host.interfaceids) this.interfaces.set(interfaceid, host);
    itemids.forEach((itemid, index) => {
      const item = this.#describe(itemid, items[index]!, host, since);
      const lentTo = lent.get(itemid);
      if (lentTo?.some((partition) => !item.lentTo?.includes(partition))) newlyLent.push(item);
      item.lentTo = lentTo;
      item.owner = host;
      host.items.push(item);
    });
    for (const [itemid, masterid] of dependents)
      (this.items.get(masterid)!.dependents ??= []).push(this.items.get(itemid)!);
    for (const each of borrowed) this.#describe(each.itemid, each.spec, each.host, since);
    for (const { triggerid, spec, itemids: used, origin, restates, nameItems } of triggers) {
      const [compiled, operands] = [compileTrigger(spec), used.map((itemid) => this.items.get(itemid)!)];
      const trigger = ensure(this.triggers, triggerid, () => new TriggerState(triggerid, compiled, [], host));
      this.#detach(trigger);
      Object.assign(trigger, { compiled, items: operands, home: host, origin, restates });
      trigger.nameItems =
        nameItems?.map((some) => some.map((each) => operands.find(({ id }) => id === each.itemid) ?? visitor(each))) ??
        NO_NAME_ITEMS;
      for (const item of operands) (item.triggers ??= []).push(trigger);
      if (compiled.isTimed) this.timed.add(trigger);
      host.triggers.push(trigger);
    }
    return newlyLent;
  }

  #describe(itemid: number, spec: ItemSpec, host: HostInfo, since: number): ItemState {
    const compiled = compileItem(spec);
    let item = this.items.get(itemid);
    if (!item?.enabled || item.host.source !== host.source) {
      item ??= new ItemState(itemid, compiled, host);
      item.since = since;
      this.items.set(itemid, item);
    }
    if (item.valueType !== compiled.valueType) this.cache.forget(item);
    if (item.spec.signature !== compiled.signature || item.memory === NO_MEMORY)
      item.memory = compiled.chain.remembers ? [] : NO_MEMORY;
    item.spec = compiled;
    item.host = host;
    return item;
  }

  #detach(trigger: TriggerState): void {
    for (const item of trigger.items) {
      const others = item.triggers?.filter((each) => each !== trigger);
      item.triggers = others?.length ? others : undefined;
    }
    this.timed.delete(trigger);
  }
}
