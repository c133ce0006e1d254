import type { CollectorWatermark } from '@tocsin/bus';
import type { Chunk, ReassemblerState } from '@tocsin/bus/batch';
import type { ForeachQuery, Place } from '@tocsin/expression';
import type {
  ConfigValue,
  PreprocessingStep,
  RecoveryMode,
  Schedule,
  StateChange,
  TrendRow,
  TriggerResult,
  ValueType,
} from '@tocsin/model';
import type { StepState } from '@tocsin/preprocessing';
import type { Subexpression } from '@tocsin/regex';
import type { ItemRange, ItemValues } from '@tocsin/storage';
import type { Drop } from '@tocsin/telemetry';

// What the main thread, which does all I/O, and the threads, which do all computing, say to each other.

/** Shared by all items that have the same settings. */
export interface ItemSpec {
  readonly key: string;
  /** In a backtest, which puts all items on one host, the name of the item's real one. */
  readonly ownerName?: string;
  readonly valueType: ValueType;
  readonly enabled: boolean;
  /** Its values go to the leader: a discovery rule's instead of to history, and an inventory field's as well. */
  readonly reports?: ConfigValue['kind'];
  readonly steps: readonly PreprocessingStep[];
  readonly historySeconds: number;
  readonly trendSeconds: number;
  /** Why the item cannot take values as it is configured. */
  readonly fault?: string;
}

/** What expressions need beside their items. */
export interface ExpressionBindings {
  /** By how they are written. One that is missing here has no value that an expression may see. */
  readonly macros: Readonly<Record<string, string>>;
  /** Global regular expressions, if any may be named. */
  readonly globals?: readonly (readonly [name: string, parts: readonly Subexpression[]])[];
}

/** Shared by all triggers that have the same expressions and macro values. */
export interface TriggerSpec extends ExpressionBindings {
  readonly expression: string;
  readonly recoveryMode: RecoveryMode;
  readonly recoveryExpression: string;
  /** What is inside each `{?…}` of the event's name. */
  readonly nameExpressions: readonly string[];
}

/** An expression as it is written. Its items are numbered by the places of their calls. */
export interface FormulaSpec extends ExpressionBindings {
  readonly text: string;
  readonly of: Place['of'];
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
  /** The trigger that this one is inherited from in the end, or else itself. */
  readonly origin: number;
  /** Which verdicts are told again though they stand, since the leader may make something of each. */
  readonly restates?: 'problems' | 'all';
  /** For each of the spec's `nameExpressions`, the item of each call. */
  readonly nameItems?: readonly (readonly ItemOfHost[])[];
}

export interface FormulaPlan {
  readonly itemid: number;
  readonly spec: FormulaSpec;
  readonly schedule: Schedule;
  /** 0 for one that does not exist. */
  readonly itemids: readonly number[];
}

export interface HostInfo {
  readonly hostid: number;
  readonly host: string;
  readonly enabled: boolean;
  /** The collector that the host's values come from. */
  readonly source: string;
}

export interface HostPlan extends HostInfo {
  /** Collectors that may still deliver what they accepted before a revision, until a time. */
  readonly handovers: readonly { readonly source: string; readonly revision: number; readonly until: number }[];
  readonly interfaceids: readonly number[];
  readonly itemids: readonly number[];
  readonly items: readonly ItemSpec[];
  /** Its enabled dependent items. */
  readonly dependents: readonly (readonly [itemid: number, masterid: number])[];
  readonly fillsInventory: boolean;
  /** When its maintenance without data collection began, or else infinity. */
  readonly pausedSince: number;
  /** The enabled triggers whose home this host is. */
  readonly triggers: readonly TriggerPlan[];
  /** Its enabled calculated items that read only its own. */
  readonly formulas: readonly FormulaPlan[];
  /** The items of other hosts that those triggers use. */
  readonly imported: readonly ItemOfHost[];
  /** Items of this host that triggers in other partitions use, with those partitions. */
  readonly exported: ReadonlyMap<number, readonly number[]>;
}

/** How far the partition has provably got. All times are Unix seconds. */
export interface Watermark {
  /** All that JetStream had at this time has been processed. */
  readonly caughtUpAt: number;
  /** Since when this engine has been connected without a break. */
  readonly listeningSince: number;
  /** What each collector had said before that. */
  readonly collectors: ReadonlyMap<string, CollectorWatermark>;
}

/** Batches side by side in one buffer, which is transferred. */
export interface PackedBatches {
  readonly buffer: ArrayBuffer;
  readonly batches: readonly { readonly sequence: number; readonly source: string; readonly length: number }[];
}

/** Values to load from history: those of the range, and `count` more from before it. */
export interface ValuesRequest extends ItemRange {
  readonly kind: 'values';
  readonly count: number;
}

export interface TrendsRequest extends ItemRange {
  readonly kind: 'hours';
}

/** A question about items that the asker does not have. The answer holds for one step. */
export type CrossItemQuery =
  | { readonly kind: 'entities'; readonly origin: number; readonly slot: number }
  | { readonly kind: 'survey'; readonly survey: ForeachQuery; readonly hostid: number };

export type HistoryRequest = ValuesRequest | TrendsRequest | CrossItemQuery;

export type Loaded =
  | { readonly need: ValuesRequest; readonly within: readonly ItemValues[]; readonly before: readonly ItemValues[] }
  | { readonly need: TrendsRequest; readonly hours: ReadonlyMap<number, readonly TrendRow[]> }
  | { readonly need: CrossItemQuery; readonly answer: readonly unknown[] };

/** Values for a trigger in another partition, or results of formulas for this one. */
export interface Forward {
  readonly source: string;
  readonly partition: number;
  readonly epoch: string;
  readonly piece: Chunk;
}

/** The result of a step. With `needs`, it is not finished: load them, and resume. */
export interface RoundResult {
  readonly needs: readonly HistoryRequest[];
  readonly changes: readonly StateChange[];
  readonly forwards: readonly Forward[];
  readonly drops: readonly Drop[];
}

/** What history cannot give back, as of one place in the partition's stream. */
export interface PartitionSnapshot {
  readonly position: number;
  readonly senders: ReassemblerState;
  readonly memories: readonly (readonly [itemid: number, signature: number, memory: StepState])[];
  readonly touchedHours: readonly (readonly [hour: number, hostids: readonly number[]])[];
}

export type LastResult = TriggerResult | { readonly error: string };

/** What the leader has been told, so that it is told of changes only. */
export interface PublishedState {
  /** The batches up to here have had their say, and are replayed in silence. */
  readonly through: number;
  readonly triggers: readonly (readonly [triggerid: number, standing: LastResult])[];
  readonly itemErrors: readonly (readonly [itemid: number, error: string])[];
}

export interface RollUp extends ItemRange {
  readonly trendSeconds: number;
}

/** A thread's running totals, which come with every reply. */
export interface ThreadMetrics {
  preprocessingSeconds: number;
  evaluationSeconds: number;
  processed: number;
  failed: number;
  readonly stored: Record<ValueType, number>;
  unwrittenBytes: number;
  cacheBytes: number;
  cacheHits: number;
  cacheMisses: number;
}

export interface ThreadOptions {
  readonly cacheLimitBytes: number;
}

/** Stands for an item that an expression names, and that does not exist. */
export const NO_ITEM: ItemOfHost = {
  itemid: 0,
  spec: { key: '', valueType: 0, enabled: false, steps: [], historySeconds: 0, trendSeconds: 0 },
  host: { hostid: 0, host: '', enabled: false, source: '' },
};
