import { type ConfigStore, groupsUnder, isTemplate } from '@tocsin/config';
import {
  EvalType,
  EventSource,
  hasTag,
  type Maintenance,
  type MonitoringEvent,
  runningSince,
  type Suppression,
  type Tag,
  type Values,
} from '@tocsin/model';
import { ensure, groupBy } from '@tocsin/utils';
import type { StateTransaction } from './state/state-transaction.ts';

interface Running {
  readonly maintenance: Maintenance;
  readonly since: number;
}

const known = new WeakMap<ConfigStore, { revision: number; clock: number; byHost: Map<number, Running[]> }>();

/** By host, the maintenances that run at a time. A group stands for those nested in it too. */
export function runningMaintenances(config: ConfigStore, clock: number): ReadonlyMap<number, readonly Running[]> {
  const { tables, revision } = config;
  const last = known.get(config);
  if (last?.revision === revision && last.clock === clock) return last.byHost;
  const byHost = new Map<number, Running[]>();
  for (const maintenance of tables.maintenance.all()) {
    const since = runningSince(maintenance, clock);
    if (since === undefined) continue;
    const groups = maintenance.groups.flatMap((id) => [...groupsUnder(tables, tables.group.get(id).name)]);
    for (const hostid of new Set([
      ...maintenance.hosts,
      ...groups.flatMap((id) => tables.host.idsWhere('groups', id)),
    ])) {
      if (!isTemplate(tables.host.get(hostid))) ensure(byHost, hostid, () => []).push({ maintenance, since });
    }
  }
  known.set(config, { revision, clock, byHost });
  return byHost;
}

function covers({ tags: conditions, tags_evaltype: evaltype }: Maintenance, tags: readonly Tag[]): boolean {
  return [...groupBy(conditions, ({ tag }) => (evaltype === EvalType.or ? '' : tag)).values()].every((some) =>
    some.some((each) => hasTag(tags, each)),
  );
}

/** What suppresses a problem at a time: the maintenances of its hosts, and a user until the time that they gave. */
export function suppressionsOf(
  config: ConfigStore,
  { hostids, tags, suppressions }: MonitoringEvent,
  clock: number,
): Suppression[] {
  const running = new Set(
    hostids
      .flatMap((hostid) => runningMaintenances(config, clock).get(hostid) ?? [])
      .map(({ maintenance }) => maintenance),
  );
  return [
    ...[...running]
      .filter((each) => covers(each, tags))
      .map(({ id, active_till }) => ({ maintenanceid: id, userid: 0, suppress_until: active_till })),
    ...suppressions.filter(({ userid, suppress_until: until }) => userid !== 0 && (until === 0 || until > clock)),
  ];
}

export function refreshSuppressions(draft: StateTransaction): void {
  const isQuiet = runningMaintenances(draft.config, draft.clock).size === 0;
  for (const problem of draft.status.problems.values()) {
    if (problem.source !== EventSource.trigger || (isQuiet && problem.suppressions.length === 0)) continue;
    const suppressions = suppressionsOf(draft.config, problem, draft.clock);
    if (JSON.stringify(suppressions) !== JSON.stringify(problem.suppressions)) draft.put({ ...problem, suppressions });
  }
}

/** The hosts whose maintenance is not the one that the configuration has noted. That is how collectors and engines hear of it. */
export function maintenanceChanges(
  config: ConfigStore,
  clock: number,
  noted: Iterable<number>,
): [hostid: number, values: Values<'host'>][] {
  const running = runningMaintenances(config, clock);
  return [...new Set([...running.keys(), ...noted])].flatMap((hostid) => {
    const host = config.tables.host.find(hostid);
    const [first] = (running.get(hostid) ?? []).toSorted(
      (a, b) => b.maintenance.maintenance_type - a.maintenance.maintenance_type,
    );
    const values = {
      maintenanceid: first?.maintenance.id ?? 0,
      maintenance_type: first?.maintenance.maintenance_type ?? 0,
      maintenance_from: first ? (first.maintenance.maintenance_type ? clock : first.since) : 0,
    };
    return host && (host.maintenanceid !== values.maintenanceid || host.maintenance_type !== values.maintenance_type)
      ? [[hostid, values]]
      : [];
  });
}
