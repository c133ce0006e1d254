import { getRandomValues } from 'node:crypto';
import { Cookies, sendHttp } from '@tocsin/http-client';
import { messageOf, sleep } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';
import { ReplayLane, type Standing } from './replay-lane.ts';
import type { RecordedWait, Wait, WaitResult } from './replay.ts';
import type { ScriptJob, ScriptResult } from './sandbox.ts';

/** The longest pass on each thread. A script that needs longer starts again on the next one. */
const MAX_PASS_MS = [100, 2000, Infinity];
const MAX_RECORDED_BYTES = 256 * 1024 * 1024;

/**
 * Runs scripts that mostly wait on the network, such as webhooks, on three threads for any number of them.
 *
 * A script that waits holds no thread. It is abandoned at a request or a sleep, which the main thread carries out. Then
 * it runs again from its start, with the same replies, times and random numbers, and so gets one step further.
 */
export class ReplayPool {
  readonly #lanes = MAX_PASS_MS.map((ms) => new ReplayLane(ms));
  readonly #standings = new Map<number, Standing>();
  #isStopped = false;

  /** Scripts take turns by their `owner`, such as a media type, and by the host that they are about. */
  async run(owner: number, hostid: number, job: ScriptJob): Promise<ScriptResult> {
    const result = await this.#run(owner, hostid, job);
    this.#standings.set(owner, 'error' in result ? 'failed' : 'succeeded');
    return result;
  }

  /** While this is on, a thread is kept running, so that the first script does not wait for one. */
  keepReady(isOn: boolean): void {
    this.#lanes[0]!.keepReady(isOn);
  }

  /** Stops at once. Running scripts fail. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all(this.#lanes.map((lane) => lane.stop()));
  }

  async #run(owner: number, hostid: number, job: ScriptJob): Promise<ScriptResult> {
    const seed = [...getRandomValues(new Uint32Array(4))];
    const recorded: RecordedWait[] = [];
    const cookieJars = new Map<number, Cookies>();
    let recordedBytes = 0;
    let laneIndex = 0;
    // The time in a lane's queue does not count.
    let remainingMs = job.timeoutMs;
    while (!this.#isStopped) {
      const lane = this.#lanes[laneIndex]!;
      // After a request has timed out, the script still gets a short pass to handle that.
      const timeoutMs = Math.min(lane.maxPassMs, Math.max(remainingMs, MAX_PASS_MS[0]!));
      const standing = this.#standings.get(owner) ?? 'untried';
      const pass = await lane.run(`${owner} ${hostid}`, standing, { ...job, timeoutMs, seed, recorded });
      const { log } = pass;
      if (pass.kind === 'interrupted' && remainingMs > lane.maxPassMs) {
        this.#standings.set(owner, 'failed');
        laneIndex++;
        continue;
      }
      remainingMs -= pass.elapsedMs;
      if (pass.kind === 'finished' && (remainingMs > 0 || !('error' in pass.result))) return pass.result;
      if (pass.kind !== 'suspended' || remainingMs <= 0)
        return { log, error: `the script took longer than ${Math.round(job.timeoutMs) / 1000} s`, isOverrun: true };

      const start = performance.now();
      const result = await carryOut(pass.wait, remainingMs, cookieJars);
      remainingMs -= performance.now() - start;
      recorded.push({ clockReads: pass.clockReads, result });
      recordedBytes += 'error' in result ? 0 : (result.reply?.body.length ?? 0);
      if (recordedBytes > MAX_RECORDED_BYTES)
        return { log, error: `the script has received more than ${MAX_RECORDED_BYTES / 2 ** 20} MB`, isOverrun: true };
    }
    throw new Error('the service is stopping');
  }
}

async function carryOut(wait: Wait, timeoutMs: number, cookieJars: Map<number, Cookies>): Promise<WaitResult> {
  if ('sleepMs' in wait) {
    if (!(wait.sleepMs >= 0 && wait.sleepMs <= timeoutMs)) return { error: 'the script may not sleep that long' };
    await sleep(wait.sleepMs);
    return {};
  }
  const cookies = getOrCreate(cookieJars, wait.session, () => new Cookies());
  return sendHttp({ ...wait.request, timeoutMs, cookies }).then(
    (reply) => ({ reply }),
    (error: unknown) => ({ error: `the request failed: ${messageOf(error)}` }),
  );
}
