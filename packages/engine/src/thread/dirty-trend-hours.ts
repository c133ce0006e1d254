import { HOUR } from '@tocsin/model';
import { getOrCreate, groupBy } from '@tocsin/utils';
import type { PartitionSnapshot } from '../checkpoint.ts';
import type { RollUp } from '../messages.ts';
import type { HostState } from './state.ts';

/** Host ids by hour. */
type HostsByHour = Map<number, Set<number>>;

/** How long after an hour's end its roll-up waits for values in transit, to avoid rolling the hour up twice. */
const SETTLE_SECONDS = 30;
const MAX_HOURS_PER_ROLL_UP = 24;

/** Tracks the hours of each host whose trends are out of date. Hours are counted from 1970. */
export class DirtyTrendHours {
  readonly #dirty: HostsByHour;
  #rollingUp: HostsByHour = new Map();

  constructor(state: PartitionSnapshot['dirtyTrendHours']) {
    this.#dirty = new Map(state.map(([hour, hostids]) => [hour, new Set(hostids)]));
  }

  get state(): PartitionSnapshot['dirtyTrendHours'] {
    return [...merge(merge(new Map(), this.#dirty), this.#rollingUp)].map(([hour, hostids]) => [hour, [...hostids]]);
  }

  markDirty(host: HostState, clock: number): void {
    const hour = Math.floor(clock / HOUR);
    if (hour === host.lastDirtyHour) return;
    host.lastDirtyHour = hour;
    getOrCreate(this.#dirty, hour, () => new Set()).add(host.hostid);
  }

  /** Returns the roll-ups for all hours that have ended. Those hours stay in `state` until `finish` is called. */
  begin(hosts: ReadonlyMap<number, HostState>, now: number): RollUp[] {
    const due: HostsByHour = new Map([...this.#dirty].filter(([hour]) => (hour + 1) * HOUR + SETTLE_SECONDS <= now));
    for (const hour of due.keys()) this.#dirty.delete(hour);
    merge(this.#rollingUp, due);
    return consecutiveRuns(this.#rollingUp).flatMap(({ first, last, hostids }) => {
      const present = [...hostids].flatMap((hostid) => hosts.get(hostid) ?? []);
      for (const host of present) host.lastDirtyHour = -1;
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
    this.#rollingUp = new Map();
  }
}

function merge(into: HostsByHour, from: HostsByHour): HostsByHour {
  for (const [hour, hostids] of from)
    for (const hostid of hostids) getOrCreate(into, hour, () => new Set()).add(hostid);
  return into;
}

/** Groups consecutive hours, which share a query. */
function consecutiveRuns(hours: HostsByHour): { first: number; last: number; hostids: Set<number> }[] {
  const runs: ReturnType<typeof consecutiveRuns> = [];
  for (const [hour, hostids] of [...hours].sort(([a], [b]) => a - b)) {
    const run = runs.at(-1);
    if (run?.last !== hour - 1 || hour - run.first >= MAX_HOURS_PER_ROLL_UP)
      runs.push({ first: hour, last: hour, hostids: new Set() });
    runs.at(-1)!.last = hour;
    for (const hostid of hostids) runs.at(-1)!.hostids.add(hostid);
  }
  return runs;
}
