import { Failure, type ScriptRunner, type StepResult, type StepRunners } from '@tocsin/preprocessing';
import { getOrCreate, Interrupted } from '@tocsin/utils';
import type { Sandbox, ScriptResult } from './sandbox.ts';
import { runXPath } from './xpath.ts';

const STEP_TIMEOUT_MS = 3000;
const BACK_OFF_MS = 60_000;
const MIN_TIMEOUT_MS = 100;
const MAX_TRACKED_SCRIPTS = 10_000;

/** Runs the scripts and XPaths of preprocessing steps. Scripts append their log lines to `log`. */
export function createStepRunners(sandbox: Sandbox, log?: string[]): StepRunners {
  return { runScript: createScriptRunner(sandbox, log), runXPath };
}

/** Runs steps on a thread that others wait for. A step that would block, or is out of time, throws `Interrupted`. */
export function createQuickStepRunners(sandbox: Sandbox, timeoutMs: number): StepRunners {
  return {
    runScript(source, value) {
      const result = sandbox.run({ source, value, timeoutMs, mayBlock: false });
      if ('error' in result && result.isOverrun) throw new Interrupted(result.error);
      return toStepResult(result);
    },
    runXPath() {
      throw new Interrupted('the XPath may take seconds');
    },
  };
}

function toStepResult(result: ScriptResult): StepResult {
  if ('error' in result) return new Failure(result.error);
  if (result.value === undefined) return new Failure('the script returned nothing; return null to discard a value');
  return result.value ?? undefined;
}

/**
 * An endless loop would take the full timeout for every waiting value. So for a minute after a script exceeds a limit,
 * its timeout is only four times its slowest successful run.
 */
function createScriptRunner(sandbox: Sandbox, log: string[] | undefined): ScriptRunner {
  const timings = new Map<string, { slowestMs: number; backOffUntil: number }>();
  return (source, value) => {
    if (timings.size > MAX_TRACKED_SCRIPTS) timings.clear();
    const timing = getOrCreate(timings, source, () => ({ slowestMs: 0, backOffUntil: 0 }));
    const start = performance.now();
    const isBackingOff = start < timing.backOffUntil;
    const reducedTimeoutMs = isBackingOff ? Math.max(MIN_TIMEOUT_MS, 4 * timing.slowestMs) : Infinity;
    const result = sandbox.run({ source, value, timeoutMs: Math.min(STEP_TIMEOUT_MS, reducedTimeoutMs) });
    log?.push(...result.log);
    if ('error' in result) {
      if (!result.isOverrun) return new Failure(result.error);
      if (isBackingOff)
        return new Failure(`${result.error}; its timeout is reduced because it recently exceeded a limit`);
      timing.backOffUntil = performance.now() + BACK_OFF_MS;
      return new Failure(result.error);
    }
    timing.slowestMs = Math.max(timing.slowestMs, performance.now() - start);
    return toStepResult(result);
  };
}
