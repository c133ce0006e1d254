import { sleep } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 2000;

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
  for (let delay = FIRST_RETRY_MS; ; delay = Math.min(2 * delay, MAX_RETRY_MS)) {
    signal.throwIfAborted();
    try {
      const result = await attempt();
      telemetry.succeeded(activity);
      return result;
    } catch (error) {
      signal.throwIfAborted();
      telemetry.failed(activity, error);
      await sleep(delay, signal);
    }
  }
}
