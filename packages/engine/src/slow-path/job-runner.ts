import { Chain, Failure, type StepResult, type StepRunners } from '@tocsin/preprocessing';
import { clearWorkLimit } from '@tocsin/utils';
import { LRUCache } from 'lru-cache';
import type { StepsSpec } from '../plans/types.ts';
import { runSteps, toStoredValue } from '../thread/steps.ts';
import { inputOf } from './backlog.ts';
import { type ItemWork, type ItemWorkResult, JOB_MS, type StepJob } from './step-job.ts';
import { limitTimeAndMemory } from './step-limits.ts';

const MAX_CHAINS = 5000;

/** Runs the jobs of one slow thread. */
export class JobRunner {
  readonly #chains: LRUCache<string, Chain, StepsSpec>;

  constructor(runners: StepRunners) {
    this.#chains = new LRUCache<string, Chain, StepsSpec>({
      max: MAX_CHAINS,
      memoMethod: (_key, _stale, { context }) => new Chain(context.valueType, context.steps, runners),
    });
  }

  /** Runs as much of the job as fits in its time, and at least one value. */
  run(job: StepJob): ItemWorkResult[] {
    const results: ItemWorkResult[] = [];
    let deadline = performance.now() + JOB_MS;
    for (const work of job.items) {
      results.push(this.#runItem(work, deadline));
      // The first item pays for parsing the value that the others share.
      if (results.length === 1) deadline = performance.now() + JOB_MS;
      if (performance.now() > deadline) break;
    }
    return results;
  }

  #runItem({ spec, stepState, hasDependents, values }: ItemWork, deadline: number): ItemWorkResult {
    const chain = this.#chains.memo(JSON.stringify([spec.valueType, spec.steps]), { context: spec });
    const outcomes: { output: StepResult; result: StepResult }[] = [];
    const start = performance.now();
    for (const waiting of values) {
      limitTimeAndMemory();
      try {
        const result = runSteps(chain, inputOf(waiting), waiting.clock, waiting.ns, stepState);
        const output = toStoredValue(spec, result);
        outcomes.push({ output, result: hasDependents || result instanceof Failure ? result : undefined });
      } finally {
        clearWorkLimit();
      }
      if (performance.now() > deadline) break;
    }
    return { stepState, outcomes, msPerValue: (performance.now() - start) / outcomes.length };
  }
}
