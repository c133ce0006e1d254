import type { ExpressionUsage } from '@tocsin/expression';
import type { LldOrInventoryValue, PreprocessingStep, RecoveryMode, Schedule, ValueType } from '@tocsin/model';
import type { Subexpression } from '@tocsin/regex';

// Threads have no copy of the configuration. The main thread sends them a plan for each host instead: plain data,
// with inheritance and macros resolved. A spec is the part of a plan that many hosts can share.

/** The settings of an item. Items with equal settings share one spec. */
export interface ItemSpec {
  readonly key: string;
  /** The name of the item's real host. Set only in a backtest, which puts all items on one host. */
  readonly ownerName?: string;
  readonly valueType: ValueType;
  readonly enabled: boolean;
  /** An internal item is collected even in a maintenance without data collection. */
  readonly isInternal?: boolean;
  /** Set if the item's values go to the leader: an LLD rule's instead of to history, an inventory field's as well. */
  readonly configValueKind?: LldOrInventoryValue['kind'];
  readonly steps: readonly PreprocessingStep[];
  readonly historySeconds: number;
  readonly trendSeconds: number;
  /** Why the item cannot take values as it is configured. Every value then fails with this error. */
  readonly configError?: string;
}

/** The part of an item's settings that turns a raw value into a stored one. */
export type StepsSpec = Pick<ItemSpec, 'valueType' | 'steps' | 'configValueKind'>;

/** What an expression refers to, apart from its items. */
export interface ExpressionBindings {
  /** Values by the macro as it is written. Undefined and secret macros are absent. */
  readonly macros: Readonly<Record<string, string>>;
  /** The global regular expressions. Present only if the expression may refer to them. */
  readonly globals?: readonly (readonly [name: string, parts: readonly Subexpression[]])[];
}

/** Shared by all triggers that have the same expressions and macro values. */
export interface TriggerSpec extends ExpressionBindings {
  readonly expression: string;
  readonly recoveryMode: RecoveryMode;
  readonly recoveryExpression: string;
  /** The text inside each `{?…}` of the event name. */
  readonly nameExpressions: readonly string[];
}

/** A calculated item's formula or an expression macro, as written. Item slots follow the order of its calls. */
export interface FormulaSpec extends ExpressionBindings {
  readonly text: string;
  readonly of: ExpressionUsage['of'];
}

export interface ItemOfHost {
  readonly itemid: number;
  readonly spec: ItemSpec;
  readonly host: HostInfo;
}

export interface TriggerPlan {
  readonly triggerid: number;
  readonly spec: TriggerSpec;
  readonly itemids: readonly number[];
  /** The id of the topmost template trigger that this trigger inherits from, or else its own id. */
  readonly origin: number;
  /** Which results are published even when unchanged, because the leader may turn each into an event. */
  readonly republishes?: 'problems' | 'all';
  /** For each of the spec's `nameExpressions`, the item of each call. */
  readonly nameItems?: readonly (readonly ItemOfHost[])[];
}

export interface CalculatedItemPlan {
  readonly itemid: number;
  readonly spec: FormulaSpec;
  readonly schedule: Schedule;
  /** The item of each call in the formula; 0 for an item that does not exist. */
  readonly itemids: readonly number[];
}

export interface HostInfo {
  readonly hostid: number;
  readonly host: string;
  readonly enabled: boolean;
  /** False also in a maintenance without data collection, when expressions can still read the host's earlier values. */
  readonly isCollected: boolean;
  /** The name of the collector that the host's values come from: the servers, or a proxy. */
  readonly source: string;
}

/** Everything that a thread needs to process the values of one host. */
export interface HostPlan extends HostInfo {
  /** Former collectors of the host. Until `until`, they may deliver values that they accepted before `revision`. */
  readonly formerCollectors: readonly { readonly source: string; readonly revision: number; readonly until: number }[];
  /** The host's interfaces, and its negated id, which stands for the availability of its active agent. */
  readonly interfaceids: readonly number[];
  readonly itemids: readonly number[];
  /** The spec of each item in `itemids`. */
  readonly items: readonly ItemSpec[];
  /** The host's enabled dependent items. */
  readonly dependents: readonly (readonly [itemid: number, masterid: number])[];
  readonly fillsInventory: boolean;
  /** When the host's maintenance without data collection began, or else Infinity. */
  readonly noDataMaintenanceSince: number;
  /** The enabled triggers that are evaluated here. A trigger's home is the first of its hosts. */
  readonly triggers: readonly TriggerPlan[];
  /** The enabled calculated items that read only this host's items. */
  readonly calculatedItems: readonly CalculatedItemPlan[];
  /** The items of other hosts that `triggers` use. */
  readonly remoteItems: readonly ItemOfHost[];
  /** Items of this host that triggers in other partitions use, with the value streams of those partitions. */
  readonly forwardedItems: ReadonlyMap<number, readonly number[]>;
}

/** Placeholder for an item that an expression names but that does not exist. */
export const NO_ITEM: ItemOfHost = {
  itemid: 0,
  spec: { key: '', valueType: 0, enabled: false, steps: [], historySeconds: 0, trendSeconds: 0 },
  host: { hostid: 0, host: '', enabled: false, isCollected: false, source: '' },
};
