import type { ClusterNode } from '@tocsin/cluster';
import type { Service } from '@tocsin/service';

type Resign = () => Promise<unknown>;

export function leadWhenChosen(
  service: Service,
  { membership }: ClusterNode,
  jobs: readonly { lead(): Resign }[],
): void {
  let held: Resign[] | undefined;
  const resign = (): Promise<unknown> => Promise.all((held ?? []).map((each) => each()));
  membership.onChange(() => {
    if (membership.isLeader === (held !== undefined)) return;
    service.telemetry.log.info(membership.isLeader ? 'this server leads' : 'this server no longer leads');
    void resign();
    held = membership.isLeader ? jobs.map((job) => job.lead()) : undefined;
  });
  service.telemetry.metric('leader', () => Number(held !== undefined));
  service.onDrain('the lead', resign);
}
