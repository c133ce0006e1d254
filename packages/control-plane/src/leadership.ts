import type { ClusterNode } from '@tocsin/cluster';
import type { Service } from '@tocsin/service';

type StopJob = () => Promise<unknown>;

/** A job that only the leader may run. */
export interface LeaderJob {
  lead(): StopJob;
}

/** Starts the jobs when this server becomes the leader, and stops them when it no longer is. */
export function runWhileLeader(service: Service, { membership }: ClusterNode, jobs: readonly LeaderJob[]): void {
  let running: StopJob[] | undefined;
  const stopJobs = (): Promise<unknown> => Promise.all((running ?? []).map((stop) => stop()));
  membership.onChange(() => {
    if (membership.isLeader === (running !== undefined)) return;
    service.telemetry.log.info(membership.isLeader ? 'this server leads' : 'this server no longer leads');
    void stopJobs();
    running = membership.isLeader ? jobs.map((job) => job.lead()) : undefined;
  });
  service.telemetry.metric('leader', () => Number(running !== undefined));
  service.onDrain('the leader jobs', stopJobs);
}
