import { Failure, type ScriptRunner } from '@tocsin/preprocessing';
import { ensure } from '@tocsin/utils';
import type { Sandbox } from './sandbox.ts';

export const STEP_TIMEOUT_MS = 3000;
const LEASH_MS = 60_000;
const LEAST_TIMEOUT_MS = 10;
const MAX_KNOWN = 10_000;

/**
 * Runs the scripts of preprocessing steps. They hold up other items, so for a minute after a script has overrun a
 * limit, it gets only four times what its slowest good run took.
 */
export function stepScripts(sandbox: Sandbox, log?: string[]): ScriptRunner {
  const records = new Map<string, { slowestMs: number; leashedUntil: number }>();
  return (source, value) => {
    if (records.size > MAX_KNOWN) records.clear();
    const [record, start] = [ensure(records, source, () => ({ slowestMs: 0, leashedUntil: 0 })), performance.now()];
    const isLeashed = start < record.leashedUntil;
    const timeoutMs = Math.min(
      STEP_TIMEOUT_MS,
      isLeashed ? Math.max(LEAST_TIMEOUT_MS, 4 * record.slowestMs) : Infinity,
    );
    const result = sandbox.run({ source, value, timeoutMs });
    log?.push(...result.log);
    if ('error' in result) {
      if (result.isOverrun && !isLeashed) record.leashedUntil = performance.now() + LEASH_MS;
      return new Failure(
        result.isOverrun && isLeashed
          ? `${result.error}, which is all that it gets so soon after overrunning a limit`
          : result.error,
      );
    }
    record.slowestMs = Math.max(record.slowestMs, performance.now() - start);
    return result.value === undefined
      ? new Failure('the script returned nothing; return null to discard a value')
      : (result.value ?? undefined);
  };
}
