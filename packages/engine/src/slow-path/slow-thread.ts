import { setPriority } from 'node:os';
import { Chain, Failure, type StepResult } from '@tocsin/preprocessing';
import { createStepRunners, Sandbox } from '@tocsin/scripting';
import { clearWorkLimit } from '@tocsin/utils';
import { LRUCache } from 'lru-cache';
import type { StepsSpec } from '../plans/types.ts';
import { runSteps, toStoredValue } from '../thread/steps.ts';
import { inputOf } from './backlog.ts';
import { type ItemWork, type ItemWorkResult, JOB_MS, type StepJob } from './step-job.ts';
import { limitTimeAndMemory } from './step-limits.ts';

const NICENESS = 10;
const MAX_CHAINS = 5000;

// Slow work must not take the CPU from the engine. Only Linux has a priority for each thread.
try {
  if (process.platform === 'linux') setPriority(NICENESS);
} catch {
  // The process already runs at a lower priority.
}

const sandbox = await Sandbox.open();
const runners = createStepRunners(sandbox);
const chains = new LRUCache<string, Chain, StepsSpec>({
  max: MAX_CHAINS,
  memoMethod: (_key, _stale, { context }) => new Chain(context.valueType, context.steps, runners),
});

/** The Piscina entry point of a slow thread. Sets `started`, and runs as much of the job as fits in its time. */
export default async function run({ job, started }: { job: StepJob; started: Int32Array }): Promise<ItemWorkResult[]> {
  Atomics.store(started, 0, 1);
  await sandbox.ready();
  const results: ItemWorkResult[] = [];
  let deadline = performance.now() + JOB_MS;
  for (const work of job.items) {
    results.push(runItem(work, deadline));
    // The first item pays for parsing the value that the others share.
    if (results.length === 1) deadline = performance.now() + JOB_MS;
    if (performance.now() > deadline) break;
  }
  return results;
}

function runItem({ spec, stepState, hasDependents, values }: ItemWork, deadline: number): ItemWorkResult {
  const chain = chains.memo(JSON.stringify([spec.valueType, spec.steps]), { context: spec });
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
