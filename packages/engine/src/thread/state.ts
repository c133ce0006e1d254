import type { Evaluate } from '@tocsin/expression';
import { intervalAt, nextDue, type Timestamp } from '@tocsin/model';
import type { StepState } from '@tocsin/preprocessing';
import type { LastResult } from '../checkpoint.ts';
import type { CalculatedItemPlan, HostInfo, HostPlan, ItemOfHost, TriggerPlan } from '../plans/types.ts';
import { createHostBudget, type TimeBudget, type TimedSpec } from '../slow-path/time-budget.ts';
import { type CompiledItem, type CompiledTrigger, compileFormula, compileItem } from './compiled.ts';
import type { CachedItem, CachedTrends } from './value-cache.ts';
import type { Window } from './window.ts';

// What a thread keeps for each host, item and trigger. These objects refer to one another, so they share a file.

export interface HostState
  extends HostInfo, Pick<HostPlan, 'formerCollectors' | 'interfaceids' | 'fillsInventory' | 'noDataMaintenanceSince'> {
  readonly items: ItemState[];
  readonly triggers: TriggerState[];
  readonly calculatedItems: CalculatedItemState[];
  /** The last hour that was marked in DirtyTrendHours, which saves marking it again for every value. */
  lastDirtyHour: number;
  /** The host's share of the thread, for steps and for expressions. Slow steps do not make its triggers wait. */
  readonly stepsBudget: TimeBudget;
  readonly expressionsBudget: TimeBudget;
}

/** Copies field by field: a spread would give each host its own V8 shape, which slows the reads for every value. */
export function createHostState(plan: HostPlan): HostState {
  const { hostid, host, enabled, source, formerCollectors, interfaceids, fillsInventory, noDataMaintenanceSince } =
    plan;
  return {
    hostid,
    host,
    enabled,
    isCollected: plan.isCollected,
    source,
    formerCollectors,
    interfaceids,
    fillsInventory,
    noDataMaintenanceSince,
    items: [],
    triggers: [],
    calculatedItems: [],
    lastDirtyHour: -1,
    stepsBudget: createHostBudget(),
    expressionsBudget: createHostBudget(),
  };
}

/** Shared by all items whose preprocessing steps keep no state. */
export const NO_STEP_STATE: StepState = [];

/** The runtime state of one item: its latest timestamp, error, step state, cached values and readers. */
export class ItemState implements CachedItem {
  /** Undefined if the item belongs to another partition, and is only here for a trigger. */
  owner: HostState | undefined = undefined;
  stepState = NO_STEP_STATE;
  /** The error that was last published to the leader. Empty while the item is supported. */
  error = '';
  /** The state that triggers see. Preprocessing runs ahead of them, so within a round this can differ from `error`. */
  supported = true;
  newestClock = -1;
  newestNs = 0;
  /** When the item was created or enabled, if this engine saw that happen. Silence before then proves nothing. */
  since = 0;
  triggers: TriggerState[] | undefined = undefined;
  dependents: ItemState[] | undefined = undefined;
  master: ItemState | undefined = undefined;
  /** The value that was last published for the host's inventory. */
  inventoryValue: string | undefined = undefined;
  /** Whether a calculated item reads this item. */
  isOperand = false;
  isHistoryOnly = false;
  windows: Window[] | undefined = undefined;
  trends: CachedTrends[] | undefined = undefined;
  /** The value streams of the other partitions whose triggers use this item. */
  forwardedTo: readonly number[] | undefined = undefined;
  /** The item whose value last came right after a value of this item. */
  likelyNext: ItemState | undefined = undefined;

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

  /** Whether a trigger or calculated item reads this item, so that its values must reach the value cache. */
  get isUsedInExpression(): boolean {
    return this.triggers !== undefined || this.isOperand;
  }

  get valueType(): CompiledItem['valueType'] {
    return this.spec.valueType;
  }

  get enabled(): boolean {
    return this.spec.enabled && this.host.enabled;
  }

  get isCollected(): boolean {
    return this.spec.enabled && this.host.isCollected;
  }
}

/** The state of an item whose new values do not come to this partition, so that it is read from history alone. */
export function historyOnlyItem({ itemid, spec, host }: ItemOfHost): ItemState {
  return Object.assign(new ItemState(itemid, compileItem(spec), host), { isHistoryOnly: true });
}

/** What is being evaluated: a trigger, a calculated item or an expression macro. */
export interface EvaluationTarget {
  /** The item in each slot of the expression. */
  readonly items: readonly ItemState[];
  /** For a trigger, the id of the trigger that it is inherited from. Otherwise the id of the host. */
  readonly origin: number;
  readonly hasProblem: boolean;
  /** The latest timestamp at which the target has been evaluated. */
  readonly latestClock: number;
  readonly latestNs: number;
}

export const NO_NAME_ITEMS: TriggerState['nameItems'] = [];

/** The runtime state of one trigger. The fields that it shares with TriggerPlan are described there. */
export class TriggerState implements EvaluationTarget {
  lastResult: LastResult | undefined = undefined;
  hasProblem = false;
  origin = 0;
  republishes: TriggerPlan['republishes'] = undefined;
  /** The clock of the last change that was published. */
  publishedAt = 0;
  nameItems: readonly (readonly ItemState[])[] = NO_NAME_ITEMS;
  latestClock = 0;
  latestNs = 0;
  /** How many evaluations in a row have been interrupted. */
  interruptions = 0;

  constructor(
    readonly id: number,
    public compiled: CompiledTrigger,
    public items: readonly ItemState[],
    public home: HostState,
  ) {}
}

/** A new calculated item first runs within this time, by which its operands have had their first check. */
const FIRST_RUN_MS = 15_000;
/** Ticks are further apart than the shortest interval, so runs that were missed within this time are made up for. */
const CATCH_UP_MS = 10_000;

/** The formula and schedule of a calculated item that reads only its own host. */
export class CalculatedItemState implements EvaluationTarget, TimedSpec {
  slowUntil = 0;
  /** How many evaluations in a row have been interrupted. */
  interruptions = 0;
  readonly hasProblem = false;
  readonly latestClock = 0;
  readonly latestNs = 0;
  readonly evaluate: Evaluate;
  dueMs: number;

  /** `previous` is the state under the former plan, 'new' for an item that was just created, or undefined on a load. */
  constructor(
    readonly plan: CalculatedItemPlan,
    readonly items: readonly ItemState[],
    readonly origin: number,
    now: number,
    previous: CalculatedItemState | 'new' | undefined,
  ) {
    const { schedule, itemid, spec } = plan;
    this.evaluate = compileFormula(spec);
    let deadlineMs = Infinity;
    if (previous instanceof CalculatedItemState) deadlineMs = previous.dueMs;
    else if (previous === 'new' && intervalAt(schedule, now) > 0) deadlineMs = now * 1000 + FIRST_RUN_MS;
    this.dueMs = Math.min(Math.floor(deadlineMs), nextDue(schedule, itemid, now * 1000));
  }

  get dueTimestamp(): Timestamp {
    return { clock: Math.floor(this.dueMs / 1000), ns: (this.dueMs % 1000) * 1e6 };
  }

  scheduleNext(nowMs: number): void {
    this.dueMs = nextDue(this.plan.schedule, this.plan.itemid, Math.max(this.dueMs, nowMs - CATCH_UP_MS));
  }
}
