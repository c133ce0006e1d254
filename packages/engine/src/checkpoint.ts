import type { StateChangeEntry } from '@tocsin/bus';
import type { Chunk, ReassemblerState } from '@tocsin/bus/batch';
import type { TriggerResult } from '@tocsin/model';
import type { StepState } from '@tocsin/preprocessing';
import type { ByStage, ResumePoints, StoredQueues } from './slow-path/waiting-values.ts';
import type { AgentSessionsState } from './thread/agent-sessions.ts';

/** The state of a partition that cannot be rebuilt from history, as of one position in its stream. */
export interface PartitionSnapshot {
  /** The stream sequence of the last batch that was processed. */
  readonly position: number;
  readonly senders: ReassemblerState;
  /** What preprocessing steps keep between values, such as the previous value for "change per second". */
  readonly stepStates: readonly (readonly [itemid: number, signature: number, state: StepState])[];
  readonly dirtyTrendHours: readonly (readonly [hour: number, hostids: readonly number[]])[];
  /** The values up to `position` that wait on the slow path. */
  readonly slowQueue?: ByStage<StoredQueues>;
  readonly agentSessions?: AgentSessionsState;
}

/** A trigger's last published result, or why it could not be evaluated. Stored. */
export type LastResult = TriggerResult | { readonly error: string };

/** The trigger and item states that the leader already has, so that only changes are published. Stored as it is. */
export interface PublishedState {
  /** State changes are published up to this sequence; a replay publishes none again. */
  readonly through: number;
  readonly triggers: readonly (readonly [triggerid: number, result: LastResult])[];
  readonly itemErrors: readonly (readonly [itemid: number, error: string])[];
  /** The exceptions to `through`: values that were waiting on the slow path. */
  readonly resumePoints?: ByStage<ResumePoints>;
}

/** A chunk for a value stream: values for another partition's triggers, or this partition's calculated values. */
export interface Forward {
  readonly source: string;
  /** The number of the value stream. */
  readonly partition: number;
  readonly epoch: string;
  readonly chunk: Chunk;
}

/** STORED FORMAT: an entry of a partition's journal. The leader reads only its state changes. */
export interface JournalEntry extends StateChangeEntry, Pick<PublishedState, 'resumePoints'> {
  /** Forwards of values from the slow path. A replay does not make these again, so a new owner sends them from here. */
  readonly forwards?: readonly Forward[];
  /** The owner has stopped, and its checkpoint covers every batch that it or any earlier owner has processed. */
  readonly allowsSplit?: boolean;
}

/** STORED FORMAT: the part of a checkpoint that says which hosts it is for. */
interface Split {
  /** The number of partitions. If it is absent, there is one for each value stream. */
  readonly partitions?: number;
  /** Only in the checkpoint that splits a partition: the number of partitions before. */
  readonly splitFrom?: number;
}

/**
 * What a new owner needs to resume a partition. The snapshot is taken first, and saved only once ClickHouse has the
 * rows up to its position. The other two fields are read at the time of saving.
 */
export interface Checkpoint extends Split {
  readonly snapshot: PartitionSnapshot;
  readonly published: PublishedState;
  readonly outbox: readonly Forward[];
}

/** STORED FORMAT of a Checkpoint. msgpack writes these field names, so they cannot change. */
export interface StoredCheckpoint extends Split {
  /** The snapshot. */
  readonly progression: {
    readonly position: number;
    readonly senders: ReassemblerState;
    readonly memories: PartitionSnapshot['stepStates'];
    readonly touchedHours: PartitionSnapshot['dirtyTrendHours'];
    readonly slowQueue?: PartitionSnapshot['slowQueue'];
    readonly agentSessions?: AgentSessionsState;
  };
  readonly reported: PublishedState;
  readonly outbox: readonly (Omit<Forward, 'chunk'> & { readonly piece: Chunk })[];
}

export function toStoredCheckpoint({ snapshot, published, outbox, ...split }: Checkpoint): StoredCheckpoint {
  const { position, senders, stepStates, dirtyTrendHours, slowQueue, agentSessions } = snapshot;
  return {
    ...split,
    progression: { position, senders, memories: stepStates, touchedHours: dirtyTrendHours, slowQueue, agentSessions },
    reported: published,
    outbox: outbox.map(({ chunk, ...route }) => ({ ...route, piece: chunk })),
  };
}

export function fromStoredCheckpoint({ progression, reported, outbox, ...split }: StoredCheckpoint): Checkpoint {
  const {
    position,
    senders,
    memories: stepStates,
    touchedHours: dirtyTrendHours,
    slowQueue,
    agentSessions,
  } = progression;
  return {
    ...split,
    snapshot: { position, senders, stepStates, dirtyTrendHours, slowQueue, agentSessions },
    published: reported,
    outbox: outbox.map(({ piece: chunk, ...route }) => ({ ...route, chunk })),
  };
}

const NO_VALUES_YET: PartitionSnapshot = { position: 0, senders: [], stepStates: [], dirtyTrendHours: [] };

/** Brings a checkpoint up to date with the journal's later entries. */
export function applyEntries(checkpoint: Checkpoint | undefined, entries: readonly JournalEntry[]): Checkpoint {
  return {
    snapshot: checkpoint?.snapshot ?? NO_VALUES_YET,
    published: applyStateChanges(checkpoint?.published, entries),
    outbox: [...(checkpoint?.outbox ?? []), ...entries.flatMap(({ forwards }) => forwards ?? [])],
  };
}

/** Brings a checkpoint's published state up to date with the changes that earlier owners published after it. */
export function applyStateChanges(
  published: PublishedState | undefined,
  entries: readonly JournalEntry[],
): PublishedState {
  const triggers = new Map<number, LastResult>(published?.triggers);
  const itemErrors = new Map(published?.itemErrors);
  for (const change of entries.flatMap(({ changes }) => changes)) {
    if (change.kind === 'item') itemErrors.set(change.itemid, change.error);
    if (change.kind === 'trigger') triggers.set(change.triggerid, change.verdict);
    if (change.kind === 'trigger-error') triggers.set(change.triggerid, { error: change.error });
  }
  const through = entries.reduce((highest, entry) => Math.max(highest, entry.through), published?.through ?? 0);
  // The entry by which an owner claims the partition covers no values.
  const { resumePoints } = entries.findLast((entry) => entry.through > 0) ?? published ?? {};
  return { through, triggers: [...triggers], itemErrors: [...itemErrors], resumePoints };
}
