import { countLate, type Facts, Overview, type Scheduler } from '@tocsin/checks';
import { type CollectionPlan, sum } from '@tocsin/model';
import type { Telemetry } from '@tocsin/telemetry';
import type { SitePlans } from './site-plans.ts';

/** On a host behind a proxy, internal items describe that proxy. */
export function siteFacts(telemetry: Telemetry, plans: SitePlans, scheduler: () => Scheduler): Facts {
  const host = ({ hostid, checks }: CollectionPlan): ReturnType<Facts['host']> => ({
    items: sum(checks, ({ enabled }) => Number(enabled)),
    unsupported: plans.unsupported.get(hostid) ?? 0,
  });
  return {
    startedAt: telemetry.startedAt,
    overview: () => new Overview([{ vitals: telemetry.vitals() }]),
    late: (from, to) => countLate(scheduler().queue(), from, to),
    counts() {
      const hosts = Array.from(plans.hostids(), (hostid) => plans.byId(hostid)!)
        .filter(({ enabled }) => enabled)
        .map(host);
      return {
        hosts: hosts.length,
        items: sum(hosts, ({ items }) => items),
        unsupported: sum(hosts, ({ unsupported }) => unsupported),
      };
    },
    host,
  };
}
