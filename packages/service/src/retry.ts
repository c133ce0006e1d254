import { sleep } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 2000;
/** Most failures end with a failover, which takes seconds. For that long, the work must go on soon after it can. */
const FAILOVER = { lastsMs: 12_000, maxRetryMs: 400 };

/**
 * Retries with exponential back-off until an attempt succeeds, and rejects only once the signal has aborted. Failures
 * show in the log and in `tocsin_failing`.
 */
export async function retry<T>(
  telemetry: Telemetry,
  activity: string,
  signal: AbortSignal,
  attempt: () => Promise<T>,
): Promise<T> {
  let failingSince: number | undefined;
  for (let delay = FIRST_RETRY_MS; ; delay = Math.min(2 * delay, MAX_RETRY_MS)) {
    signal.throwIfAborted();
    try {
      const result = await attempt();
      telemetry.succeeded(activity);
      return result;
    } catch (error) {
      signal.throwIfAborted();
      telemetry.failed(activity, error);
      failingSince ??= performance.now();
      const mayBeFailover = performance.now() - failingSince < FAILOVER.lastsMs;
      await sleep(mayBeFailover ? Math.min(delay, FAILOVER.maxRetryMs) : delay, signal);
    }
  }
}
