import type { CollectorWatermark, SlowItem } from '@tocsin/bus';
import type { StreamedValue } from '@tocsin/connectors';
import type { ForeachQuery, Unknown } from '@tocsin/expression';
import type { StateChange, TrendRow, ValueType } from '@tocsin/model';
import type { ItemRange, ItemValues } from '@tocsin/storage';
import type { Drop } from '@tocsin/telemetry';
import type { Forward } from './checkpoint.ts';
import type { QuarantinedValue } from './slow-path/step-job.ts';
import type { ByStage, ResumePoints } from './slow-path/waiting-values.ts';

// Messages between the main thread, which does all I/O, and the engine threads, which do all computing.

/** How far a partition has provably got. Time-based triggers use this to tell silence from delay. Unix seconds. */
export interface PartitionProgress {
  /** Everything that JetStream held at this time has been processed. */
  readonly caughtUpAt: number;
  /** Since when this engine has been connected to NATS without a break. */
  readonly listeningSince: number;
  /** The watermark of each collector as of `caughtUpAt`, by source (the collector's name). */
  readonly collectors: ReadonlyMap<string, CollectorWatermark>;
}

/** Batches laid end to end in one buffer, which is transferred to the thread instead of copied. */
export interface PackedBatches {
  readonly buffer: ArrayBuffer;
  readonly batches: readonly { readonly sequence: number; readonly source: string; readonly length: number }[];
}

/** What received batches refer to, as far as a thread can tell from the plans that it has. */
export interface BatchReferences {
  /** The newest configuration revision under which any of the values was accepted. */
  readonly revision: number;
  /** The hosts of the items and interfaces, and the hosts with which the triggers on those hosts are evaluated. */
  readonly hostids: ReadonlySet<number>;
  readonly unknownItemids: ReadonlySet<number>;
  readonly unknownInterfaceids: ReadonlySet<number>;
}

/** Values to load from history: those in the range, and `count` more from before the range. */
export interface ValuesRequest extends ItemRange {
  readonly kind: 'values';
  readonly count: number;
}

export interface TrendsRequest extends ItemRange {
  readonly kind: 'trends';
}

/** A query over items that may belong to any partition. The answer is valid for one round. */
export type CrossItemQuery =
  // For ZMON's entity functions: the item at index `slot` in every copy of the trigger `origin`.
  | { readonly kind: 'entities'; readonly origin: number; readonly slot: number }
  | { readonly kind: 'foreach'; readonly foreach: ForeachQuery; readonly hostid: number };

/** What a thread asks the main thread to load after a cache miss. */
export type HistoryRequest = ValuesRequest | TrendsRequest | CrossItemQuery;

/** A HistoryRequest with the data that the Loader found for it. */
export type LoadResult =
  | {
      readonly request: ValuesRequest;
      readonly within: readonly ItemValues[];
      readonly before: readonly ItemValues[];
      /** The items with too much in the range. They have only their newest values, in `before`. */
      readonly truncated: ReadonlySet<number>;
    }
  | { readonly request: TrendsRequest; readonly hours: ReadonlyMap<number, readonly TrendRow[]> }
  | { readonly request: CrossItemQuery; readonly answer: readonly unknown[] | Unknown };

/** The result of a round. If there are `requests`, the round is paused: load them, and call `resume`. */
export interface RoundResult {
  readonly requests: readonly HistoryRequest[];
  readonly changes: readonly StateChange[];
  readonly forwards: readonly Forward[];
  readonly drops: readonly Drop[];
  /** How many values were skipped because the partition does not have their item, by collector and item id. */
  readonly unknownItems?: ReadonlyMap<string | undefined, ReadonlyMap<number, number>>;
  readonly quarantined: readonly QuarantinedValue[];
  readonly slowQueue?: SlowQueueStatus;
  /** The values for connectors. */
  readonly streamed?: readonly StreamedValue[];
}

/** What waits on a partition's slow path after a round. */
export interface SlowQueueStatus {
  /** The partition must read no more values for now. */
  readonly isFull: boolean;
  readonly bytes: number;
  readonly resumePoints: ByStage<ResumePoints> | undefined;
  /** The hosts that need a turn, each with the milliseconds that its next value should take. */
  readonly hosts: ByStage<ReadonlyMap<number, number>>;
  readonly slowItems: readonly SlowItem[];
}

/** Items and hours whose trends must be computed again. */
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
  slowQueueBytes: number;
  cacheBytes: number;
  cacheHits: number;
  cacheMisses: number;
}

export function emptyThreadMetrics(): ThreadMetrics {
  return {
    preprocessingSeconds: 0,
    evaluationSeconds: 0,
    processed: 0,
    failed: 0,
    stored: { 0: 0, 1: 0, 2: 0, 3: 0, 4: 0 },
    unwrittenBytes: 0,
    slowQueueBytes: 0,
    cacheBytes: 0,
    cacheHits: 0,
    cacheMisses: 0,
  };
}

export interface ThreadOptions {
  readonly cacheLimitBytes: number;
  /** The memory of a CurrentWork. */
  readonly currentWork: SharedArrayBuffer;
}
