import type { StateChangeBatch } from '@tocsin/bus';
import type { Forward, LastResult, PartitionSnapshot, PublishedState } from './messages.ts';

/** `progression` is taken first, and saved once ClickHouse has its rows. The rest is as of the saving. */
export interface Checkpoint {
  readonly progression: PartitionSnapshot;
  readonly reported: PublishedState;
  readonly outbox: readonly Forward[];
}

/** Adds to a checkpoint's `reported` what earlier owners told the leader after it. */
export function withOutcomes(
  reported: PublishedState | undefined,
  outcomes: readonly StateChangeBatch[],
): PublishedState {
  const triggers = new Map<number, LastResult>(reported?.triggers);
  const itemErrors = new Map(reported?.itemErrors);
  for (const change of outcomes.flatMap(({ changes }) => changes)) {
    if (change.kind === 'item') itemErrors.set(change.itemid, change.error);
    if (change.kind === 'trigger') triggers.set(change.triggerid, change.verdict);
    if (change.kind === 'trigger-error') triggers.set(change.triggerid, { error: change.error });
  }
  const through = outcomes.reduce((highest, outcome) => Math.max(highest, outcome.through), reported?.through ?? 0);
  return { through, triggers: [...triggers], itemErrors: [...itemErrors] };
}
