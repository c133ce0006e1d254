import { setPriority } from 'node:os';
import { createStepRunners, Sandbox } from '@tocsin/scripting';
import { JobRunner } from './job-runner.ts';
import type { ItemWorkResult, StepJob } from './step-job.ts';

const NICENESS = 5;

// Slow work must not take the CPU from the engine. Only Linux has a priority for each thread.
try {
  if (process.platform === 'linux') setPriority(NICENESS);
} catch {
  // The process already runs at a lower priority.
}

const sandbox = await Sandbox.open();
const runner = new JobRunner(createStepRunners(sandbox));

/** The Piscina entry point of a slow thread. `started` tells the main thread whether the job is to blame for a death. */
export default async function run({ job, started }: { job: StepJob; started: Int32Array }): Promise<ItemWorkResult[]> {
  Atomics.store(started, 0, 1);
  await sandbox.ready();
  return runner.run(job);
}
