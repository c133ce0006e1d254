import { Failure, type StepResult } from '@tocsin/preprocessing';
import type { CompiledItem } from '../thread/compiled.ts';
import type { PartitionRegistry } from '../thread/partition-registry.ts';
import type { Preprocessor } from '../thread/preprocessor.ts';
import type { Round } from '../thread/round.ts';
import type { ItemState } from '../thread/state.ts';
import { reserveForJob } from './job-packing.ts';
import type { SlowQueue } from './slow-queue.ts';
import type { ItemQueue } from './item-queues.ts';
import { type ItemWorkResult, JOB_MS, type PlainResult, type StepJob, type StepJobResult } from './step-job.ts';
import { recordTime } from './time-budget.ts';

/** Steps that take longer would be interrupted on the engine thread, so their next value does not try there. */
const STAYS_SLOW_MS = 20;
/** A thread may have died of what earlier values left in it, so a value gets a second, fresh one. */
const THREADS_LOST_BEFORE_QUARANTINE = 2;

/** An item's part of a job that is in progress. */
interface Taken {
  readonly queue: ItemQueue;
  readonly item: ItemState;
  readonly spec: CompiledItem;
}

const toStepResult = (plain: PlainResult): StepResult =>
  typeof plain === 'object' ? new Failure(plain.reason) : plain;

/**
 * Hands a partition's waiting values to the slow threads, and takes their results back. Values leave the slow queue only
 * with their results, so a checkpoint in between loses nothing.
 */
export class StepJobs {
  readonly #inProgress = new Map<number, Taken[]>();
  #lastId = 0;

  constructor(
    private readonly slowQueue: SlowQueue,
    private readonly registry: PartitionRegistry,
    private readonly preprocessor: Preprocessor,
  ) {}

  /** The job for a host's turn, if there are values that nothing works on. */
  take(hostid: number, round: Round): StepJob | undefined {
    const idle = this.slowQueue.steps.idleOf(hostid).filter((queue) => this.#keepIfItemExists(queue, round));
    if (idle.length === 0) return undefined;
    const taken = reserveForJob(idle, hostid).map((queue) => {
      const item = this.registry.items.get(queue.itemid)!;
      return { queue, item, spec: item.spec };
    });
    this.#inProgress.set(++this.#lastId, taken);
    const items = taken.map(({ queue, item }) => ({
      spec: item.spec.stepsSpec,
      stepState: item.stepState,
      hasDependents: item.dependents !== undefined,
      values: queue.entries.slice(0, queue.inProgress).map(({ waiting }) => waiting),
    }));
    return { id: this.#lastId, items };
  }

  finish(id: number, result: StepJobResult, round: Round, now: number): void {
    const taken = this.#inProgress.get(id)!;
    this.#inProgress.delete(id);
    const wasOneValue = taken.length === 1 && taken[0]!.queue.inProgress === 1;
    for (const [index, { queue, item, spec }] of taken.entries()) {
      queue.inProgress = 0;
      // If the item has changed meanwhile, its values are done again with the new steps.
      if (!item.owner || item.spec !== spec) continue;
      if ('threadLost' in result) this.#afterLostThread(queue, item, wasOneValue, result.threadLost, round, now);
      else if (result.items[index]?.outcomes.length) this.#accept(queue, item, result.items[index], round, now);
    }
  }

  #accept(queue: ItemQueue, item: ItemState, result: ItemWorkResult, round: Round, now: number): void {
    const { steps, slowSteps } = this.slowQueue;
    const { outcomes, stepState, msPerValue } = result;
    if (item.spec.quickChain.isStateful) item.stepState = stepState;
    queue.msPerValue = msPerValue;
    queue.threadsLost = 0;
    recordTime(item.spec, msPerValue, performance.now());
    if (msPerValue > STAYS_SLOW_MS) slowSteps.set(item.id, msPerValue);
    else slowSteps.delete(item.id);
    steps.remove(queue, 0, outcomes.length).forEach((entry, index) => {
      const outcome = outcomes[index]!;
      this.preprocessor.finishWaiting(item, entry, toStepResult(outcome.result), toStepResult(outcome.output), {
        round,
        now,
      });
    });
    steps.moveToEnd(queue);
  }

  /** Tries the job's values one at a time, to find the one that is to blame. */
  #afterLostThread(
    queue: ItemQueue,
    item: ItemState,
    wasAlone: boolean,
    cause: string,
    round: Round,
    now: number,
  ): void {
    const { steps } = this.slowQueue;
    queue.msPerValue = Math.max(queue.msPerValue, JOB_MS);
    steps.moveToEnd(queue);
    if (!wasAlone || ++queue.threadsLost < THREADS_LOST_BEFORE_QUARANTINE) return;
    queue.threadsLost = 0;
    const entry = steps.remove(queue, 0, 1)[0]!;
    const { clock, value } = entry.waiting;
    const reason = `The value was quarantined, because it stopped a preprocessing thread twice: ${cause}.`;
    const detail = { host: item.host.host, key: item.spec.key };
    if (!entry.isReplay) {
      round.drop('quarantined', { ...detail, source: cause });
      round.quarantined.push({ ...detail, itemid: item.id, clock, reason, value: String(value) });
    }
    const failure = new Failure(reason);
    this.preprocessor.finishWaiting(item, entry, failure, failure, { round, now });
  }

  #keepIfItemExists(queue: ItemQueue, round: Round): boolean {
    if (this.registry.items.get(queue.itemid)?.owner) return true;
    const { length } = this.slowQueue.steps.remove(queue, 0, Infinity);
    round.skipUnknownItem(queue.itemid, undefined, length);
    return false;
  }
}
