import type { LogFields, Value } from '@tocsin/model';

// The types of the slow path that checkpoints and journal entries hold. STORED FORMAT: the field names cannot change.

/** Where a value stands in its partition's stream: a message, and a row of that message. A replay finds the same. */
export interface Position {
  readonly sequence: number;
  readonly row: number;
}

/** A value that waits for an item's steps or triggers. The dependent items of one master share it. */
export interface WaitingValue extends Position {
  readonly clock: number;
  readonly ns: number;
  /** With `failed`, the error message. */
  readonly value: Value;
  readonly failed: boolean;
  readonly log: LogFields | undefined;
}

/** The values that wait for one stage. Each queue lists its values by their index. */
export interface StoredQueues {
  readonly values: readonly WaitingValue[];
  readonly queues: readonly (readonly [itemid: number, indexes: readonly number[]])[];
}

/** For each item, the first value whose state changes are not published, although later values' may be. */
export type ResumePoints = readonly (readonly [itemid: number, sequence: number, row: number])[];

/** A value can wait at two stages. */
export interface ByStage<T> {
  readonly steps: T;
  readonly triggers: T;
}
