import { once } from 'node:events';
import type { Alerting } from '@tocsin/alerting';
import type { ClusterNode } from '@tocsin/cluster';
import { withTimeout } from '@tocsin/runtime';
import { retry, type Service } from '@tocsin/service';

/** A job that only the leader may run. */
export interface LeaderJob {
  /**
   * Runs the job until the returned function is called. After a pause of the process, the job's timers may fire before
   * that call. So the job asks `isLeading` right before it does anything that no journal can refuse.
   */
  lead(isLeading: () => boolean): () => Promise<unknown>;
}

/** The next leader waits at most this long for this one's jobs to end. A slow message must not hold up all others. */
const HANDOVER_MS = 2000;
const CATCHING_UP = 'taking the lead';

/** Starts the jobs when this server becomes the leader, and stops them when it no longer is. */
export function runWhileLeader(
  service: Service,
  { membership, config }: ClusterNode,
  alerting: Alerting,
  jobs: readonly LeaderJob[],
): void {
  const { telemetry } = service;
  let term: AbortController | undefined;
  let jobsStopped = Promise.resolve();

  async function runJobs(signal: AbortSignal): Promise<void> {
    // Halfway through the former leader's entries, the state shows messages as unsent that it has sent.
    const catchUp = (): Promise<unknown> => Promise.all([config.journal.catchUp(), alerting.journal.catchUp()]);
    await retry(telemetry, CATCHING_UP, signal, catchUp).catch(() => telemetry.failures.delete(CATCHING_UP));
    if (signal.aborted) return;
    const stops = jobs.map((job) => job.lead(() => !signal.aborted && membership.isLeader));
    await once(signal, 'abort');
    await Promise.all(stops.map((stop) => stop()));
  }

  function beginTerm(): void {
    telemetry.log.info('this server leads');
    term = new AbortController();
    membership.setLeading(true);
    jobsStopped = runJobs(term.signal);
  }

  async function endTerm(): Promise<void> {
    if (!term) return;
    telemetry.log.info('this server no longer leads');
    term.abort();
    term = undefined;
    await withTimeout(HANDOVER_MS, 'stopping', jobsStopped).catch(() => {});
    membership.setLeading(false);
    update();
  }

  function update(): void {
    if (!membership.isLeader) void endTerm();
    else if (!membership.isLeading && !service.signal.aborted) beginTerm();
  }

  membership.onChange(update);
  telemetry.metric('leader', () => Number(term !== undefined));
  service.onDrain('the leader jobs', () => Promise.all([endTerm(), jobsStopped]));
}
