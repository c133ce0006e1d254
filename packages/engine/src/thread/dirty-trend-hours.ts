import { HOUR } from '@tocsin/model';
import { ensure, groupBy } from '@tocsin/utils';
import type { PartitionSnapshot, RollUp } from '../messages.ts';
import type { HostState } from './partition-registry.ts';

type Hours = Map<number, Set<number>>;

/** Values that were on their way when an hour ended are waited for, to save rolling it up twice. */
const SETTLE_SECONDS = 30;
const MAX_HOURS_PER_ROLL_UP = 24;

/** The hours of each host whose trends are out of date. Hours are counted from 1970. */
export class DirtyTrendHours {
  readonly #waiting: Hours;
  #rolling: Hours = new Map();

  constructor(state: PartitionSnapshot['touchedHours']) {
    this.#waiting = new Map(state.map(([hour, hostids]) => [hour, new Set(hostids)]));
  }

  get state(): PartitionSnapshot['touchedHours'] {
    return [...merge(merge(new Map(), this.#waiting), this.#rolling)].map(([hour, hostids]) => [hour, [...hostids]]);
  }

  touch(host: HostState, clock: number): void {
    const hour = Math.floor(clock / HOUR);
    if (hour === host.touchedHour) return;
    host.touchedHour = hour;
    ensure(this.#waiting, hour, () => new Set()).add(host.hostid);
  }

  /** The work for all hours that are over. They stay in the state until `finish`. */
  begin(hosts: ReadonlyMap<number, HostState>, now: number): RollUp[] {
    const due: Hours = new Map([...this.#waiting].filter(([hour]) => (hour + 1) * HOUR + SETTLE_SECONDS <= now));
    for (const hour of due.keys()) this.#waiting.delete(hour);
    merge(this.#rolling, due);
    return runsOf(this.#rolling).flatMap(({ first, last, hostids }) => {
      const present = [...hostids].flatMap((hostid) => hosts.get(hostid) ?? []);
      for (const host of present) host.touchedHour = -1;
      const items = present.flatMap((host) => host.items.filter(({ spec }) => spec.trendSeconds > 0));
      return Array.from(groupBy(items, ({ spec }) => `${spec.valueType} ${spec.trendSeconds}`).values(), (group) => {
        const { valueType, trendSeconds } = group[0]!.spec;
        return {
          valueType,
          trendSeconds,
          itemids: group.map(({ id }) => id),
          from: first * HOUR,
          till: (last + 1) * HOUR - 1,
        };
      });
    });
  }

  finish(): void {
    this.#rolling = new Map();
  }
}

function merge(into: Hours, from: Hours): Hours {
  for (const [hour, hostids] of from) for (const hostid of hostids) ensure(into, hour, () => new Set()).add(hostid);
  return into;
}

/** Consecutive hours share a query. */
function runsOf(hours: Hours): { first: number; last: number; hostids: Set<number> }[] {
  const runs: ReturnType<typeof runsOf> = [];
  for (const [hour, hostids] of [...hours].sort(([a], [b]) => a - b)) {
    const run = runs.at(-1);
    if (run?.last !== hour - 1 || hour - run.first >= MAX_HOURS_PER_ROLL_UP)
      runs.push({ first: hour, last: hour, hostids: new Set() });
    runs.at(-1)!.last = hour;
    for (const hostid of hostids) runs.at(-1)!.hostids.add(hostid);
  }
  return runs;
}
