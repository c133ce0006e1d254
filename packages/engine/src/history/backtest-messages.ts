import type { MessagePort } from 'node:worker_threads';
import type { EvaluationDetails, Timestamp, TriggerEvaluated } from '@tocsin/model';
import type { ItemRange } from '@tocsin/storage';
import type { HistoryRequest } from '../messages.ts';
import type { HostPlan } from '../plans/types.ts';

export interface BacktestJob {
  readonly plan: HostPlan;
  readonly from: number;
  readonly till: number;
  /** The thread sends one BacktestRead at a time on this port, and waits for the answer. */
  readonly port: MessagePort;
}

/**
 * Either the values to replay, which are answered with undefined if they are too many to read at once, or what the value
 * cache lacks at the simulated time `now`.
 */
export type BacktestRead =
  { readonly ranges: readonly ItemRange[] } | { readonly requests: readonly HistoryRequest[]; readonly now: number };

/** A problem that the trigger would have raised. */
interface SimulatedProblem extends Timestamp {
  /** 0 if it was still open at the end. */
  r_clock: number;
  readonly itemValues: TriggerEvaluated['itemValues'];
  readonly evidence: EvaluationDetails | undefined;
}

export interface BacktestResult {
  readonly problems: SimulatedProblem[];
  /** How many values were replayed. */
  values: number;
  /** Each time that the expression could not be evaluated for a new reason. */
  readonly errors: { readonly clock: number; readonly error: string }[];
}

/** An error loses its class on the way from a thread, so a refusal is returned instead. */
export type BacktestOutcome = BacktestResult | { readonly refusal: string };
