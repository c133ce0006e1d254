import { Chain, Failure, type StepResult, type StepRunners } from '@tocsin/preprocessing';
import { clearWorkLimit } from '@tocsin/utils';
import { LRUCache } from 'lru-cache';
import type { StepsSpec } from '../plans/types.ts';
import { runSteps, toStoredValue } from '../thread/steps.ts';
import { inputOf } from './slow-queue.ts';
import { type ItemWork, type ItemWorkResult, JOB_MS, type StepJob } from './step-job.ts';
import { limitTimeAndMemory } from './step-limits.ts';

const MAX_CHAINS = 5000;

interface Outcome {
  readonly output: StepResult;
  readonly result: StepResult;
}

/** How far a job has got with one item. */
interface ItemRun {
  readonly work: ItemWork;
  readonly outcomes: Outcome[];
  ms: number;
  chain?: Chain;
}

/** Runs the jobs of one slow thread. */
export class JobRunner {
  readonly #chains: LRUCache<string, Chain, StepsSpec>;

  constructor(runners: StepRunners) {
    this.#chains = new LRUCache<string, Chain, StepsSpec>({
      max: MAX_CHAINS,
      memoMethod: (_key, _stale, { context }) => new Chain(context.valueType, context.steps, runners),
    });
  }

  /**
   * Runs as much of the job as fits in its time: the first value of every item, then the second, and so on. In that
   * order, dependent items find their master's value already parsed.
   */
  run({ items }: StepJob): ItemWorkResult[] {
    const runs: ItemRun[] = items.map((work) => ({ work, outcomes: [], ms: 0 }));
    let deadline: number | undefined;
    for (const run of inTurn(runs)) {
      const start = performance.now();
      run.outcomes.push(this.#runNextValue(run));
      const end = performance.now();
      run.ms += end - start;
      // The first value may have paid for parsing a text that the others share.
      deadline ??= (items.length > 1 ? end : start) + JOB_MS;
      if (end > deadline) break;
    }
    return runs.map(({ work, outcomes, ms }) => ({
      stepState: work.stepState,
      outcomes,
      msPerValue: ms / outcomes.length,
    }));
  }

  #runNextValue(run: ItemRun): Outcome {
    const { spec, stepState, hasDependents, values } = run.work;
    const waiting = values[run.outcomes.length]!;
    run.chain ??= this.#chains.memo(JSON.stringify([spec.valueType, spec.steps]), { context: spec });
    limitTimeAndMemory();
    try {
      const result = runSteps(run.chain, inputOf(waiting), waiting.clock, waiting.ns, stepState);
      const output = toStoredValue(spec, result);
      return { output, result: hasDependents || result instanceof Failure ? result : undefined };
    } finally {
      clearWorkLimit();
    }
  }
}

/** Yields each item once for each of its values. */
function* inTurn(runs: readonly ItemRun[]): Generator<ItemRun> {
  for (
    let open = runs;
    open.length > 0;
    open = open.filter(({ work, outcomes }) => outcomes.length < work.values.length)
  )
    yield* open;
}
